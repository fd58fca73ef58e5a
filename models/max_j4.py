from cpsat_omars import Constraint, NewColumn


class MaxJ4(Constraint):
    """The product of any four columns sums to at most `bound` in absolute value."""

    bound: int = 4

    def __post_init__(self) -> None:
        if self.bound < 0:
            raise ValueError("bound cannot be negative")

    def constrain(self, new: NewColumn) -> None:
        for columns in new.column_sets(3):
            new.abs_at_most(new.j(*columns), self.bound)
