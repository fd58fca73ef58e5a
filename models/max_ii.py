from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from cpsat_omars import Constraint, NewColumn


class MaxII(Constraint):
    """No two interactions correlate by more than `bound`."""

    bound: float = 0.5

    def __post_init__(self) -> None:
        if not 0 <= self.bound <= 1:
            raise ValueError("bound must be from 0 to 1")

    def constrain(self, new: NewColumn) -> None:
        for correlation in new.ii_correlations():
            correlation.at_most(self.bound)

    def accepts(self, design: NDArray[np.int64]) -> bool:
        products = np.array([a * b for a, b in combinations(design.T, 2)])
        covariances = products @ products.T
        pairs = np.triu_indices(len(products), 1)
        scales = np.sqrt(np.outer(covariances.diagonal(), covariances.diagonal()))[pairs]
        return bool(scales.all() and (abs(covariances[pairs]) <= self.bound * scales + 1e-9).all())
