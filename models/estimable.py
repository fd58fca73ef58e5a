import numpy as np
from numpy.typing import NDArray

from cpsat_omars import Requirement, fold_over, is_estimable


class Estimable(Requirement):
    """With `center_runs` more centre runs, the full second-order regression is estimable."""

    center_runs: int = 0

    def accepts(self, design: NDArray[np.int64]) -> bool:
        return is_estimable(fold_over(design, self.center_runs))

    def accepts_whole(self, design: NDArray[np.int64]) -> bool:
        return is_estimable(np.pad(design, [(0, self.center_runs), (0, 0)]))
