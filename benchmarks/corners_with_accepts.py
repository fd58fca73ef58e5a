"""The rule of tests/cases/models/corners.py, stated for CP-SAT and for NumPy."""

from functools import cache
from itertools import combinations, product

import numpy as np

from cpsat_omars import Constraint


@cache
def triples(columns):
    return np.array(list(combinations(range(columns), 3)), int).reshape(-1, 3).T


class Corners(Constraint):
    times: int = 1

    def constrain(self, new):
        for a, b in new.column_sets(2):
            first, second = new.parent[:, a], new.parent[:, b]
            for with_second, with_new in product((1, -1), repeat=2):
                rows = np.flatnonzero(first * second == with_second)
                signs = first[rows] * with_new
                hits = [
                    (new.plus if s > 0 else new.minus)[r] for r, s in zip(rows, signs, strict=True)
                ]
                new.cp.add(sum(hits) >= self.times)

    def accepts(self, design):
        a, b, c = design.T[triples(design.shape[1])]
        corners = 3 * a * b + a * c + 4  # 0, 2, 6 or 8 in a row without a zero, and only there
        counts = np.bincount((corners + 9 * np.arange(len(a))[:, None]).ravel(), None, 9 * len(a))
        return bool((counts.reshape(-1, 9)[:, [0, 2, 6, 8]] >= self.times).all())
