from cpsat_omars import Constraint, NewColumn


class Strong(Constraint):
    """The foldover is a strong OMARS design: its interactions are clear of all other effects."""

    def constrain(self, new: NewColumn) -> None:
        for correlation in [*new.ii_correlations(), *new.iq_correlations()]:
            correlation.at_most(0)
