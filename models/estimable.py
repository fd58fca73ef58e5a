import numpy as np
from numpy.typing import NDArray

from cpsat_omars import Requirement, fold_over, is_estimable


class Estimable(Requirement):
    """The foldover, with `center_runs` centre runs, estimates the full second-order regression."""

    center_runs: int = 0

    def accepts(self, design: NDArray[np.int64]) -> bool:
        return is_estimable(fold_over(design, self.center_runs))
