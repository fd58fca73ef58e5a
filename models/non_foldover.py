import numpy as np
from numpy.typing import NDArray

from cpsat_omars import Requirement


class NonFoldover(Requirement):
    """Some run lacks its mirror image. Only a search of whole designs has such designs."""

    def accepts(self, design: NDArray[np.int64]) -> bool:
        return False

    def accepts_whole(self, design: NDArray[np.int64]) -> bool:
        return bool(sorted(design.tolist()) != sorted((-design).tolist()))
