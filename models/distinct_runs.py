import numpy as np
from numpy.typing import NDArray

from cpsat_omars import Requirement, fold_over


class DistinctRuns(Requirement):
    """The foldover repeats no run."""

    def accepts(self, design: NDArray[np.int64]) -> bool:
        return len({run.tobytes() for run in fold_over(design)}) == 2 * len(design)
