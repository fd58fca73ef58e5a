from itertools import combinations

from cpsat_omars import Constraint


class Distinct(Constraint):
    """No two rows are equal up to sign."""

    def constrain(self, new):
        parent = new.parent
        for r, s in combinations(range(new.rows), 2):
            for sg in (1, -1):
                if (parent[r] == sg * parent[s]).all():
                    new.cp.add(new.plus[r] - new.minus[r] != sg * (new.plus[s] - new.minus[s]))
