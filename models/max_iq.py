from cpsat_omars import Constraint, NewColumn


class MaxIQ(Constraint):
    """No interaction correlates with a quadratic effect by more than `bound`."""

    bound: float = 0.3

    def __post_init__(self) -> None:
        if not 0 <= self.bound <= 1:
            raise ValueError("bound must be from 0 to 1")

    def constrain(self, new: NewColumn) -> None:
        for correlation in new.iq_correlations():
            correlation.at_most(self.bound)
