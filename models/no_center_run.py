import numpy as np
from numpy.typing import NDArray

from cpsat_omars import Requirement


class NoCenterRun(Requirement):
    """No run has every factor at its middle level."""

    def accepts(self, design: NDArray[np.int64]) -> bool:
        return bool(design.any(axis=1).all())
