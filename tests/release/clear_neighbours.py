from cpsat_omars import Constraint


class ClearNeighbours(Constraint):
    """Interactions that share a factor have a covariance of at most `slack`."""

    slack: int = 0

    def constrain(self, new):
        for a, b in new.column_sets(2):
            new.abs_at_most(new.dot_squared(new.parent[:, a] * new.parent[:, b]), self.slack)
            new.abs_at_most(new.j(a, a, b), self.slack)
            new.abs_at_most(new.j(a, b, b), self.slack)
