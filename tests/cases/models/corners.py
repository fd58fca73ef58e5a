from cpsat_omars import Constraint


class Corners(Constraint):
    """After foldover, every 3-column projection holds each corner `times` times or more."""

    times: int = 1

    def constrain(self, new):
        parent = new.parent
        for a, b in new.column_sets(2):
            for sb in (1, -1):
                for sc in (1, -1):
                    lits = [
                        new.plus[r] if parent[r, a] * sc == 1 else new.minus[r]
                        for r in range(new.rows)
                        if parent[r, a] * parent[r, b] == sb
                    ]
                    new.cp.add(sum(lits) >= self.times)
