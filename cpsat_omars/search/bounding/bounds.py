"""Lower bounds: what a design's criterion says about the finished designs that grow from it."""

from dataclasses import dataclass
from math import comb

import numpy as np

from ...criteria.aliasing import DECIMALS
from ...criteria.ranking import NAMED, Criterion
from ...matrix import Flags, Floats, Masks
from ...problem import Problem
from .added_losses import UNDEFINED, j4_losses, largest_ii_losses


@dataclass(frozen=True)
class Bounds:
    """The largest correlation never falls when a column is added, so it is its own bound.

    For Σ J4², deleting the column with the largest share leaves at most (z − 4) / z of the sum. So
    every design grows along a path on which the mean J4² never falls, and only such paths count.
    """

    criterion: Criterion
    problem: Problem
    columns: int

    @property
    def is_averaged(self) -> bool:
        return self.criterion is NAMED["j4"]

    def _scale(self, columns: int) -> float:
        return comb(self.columns, 4) / comb(columns, 4) if self.is_averaged and columns > 3 else 1

    def of_designs(self, designs: Masks) -> Floats:
        """At the full width, these are the losses themselves."""
        is_finished = designs.shape[1] == self.columns
        if not (is_finished or self.criterion.only_grows):
            return np.full(len(designs), -np.inf)
        losses = self.criterion.losses(designs, self.problem.rows, self.problem.whole)
        # A value that is undefined now may be defined with more columns.
        losses = np.where(np.isposinf(losses), UNDEFINED if is_finished else 0, losses)
        return np.maximum(losses * self._scale(designs.shape[1]), -UNDEFINED)

    def of_pool(self, design: Masks, pool: Masks, cutoff: float) -> tuple[Floats, Flags] | None:
        """For the design with each column, if that is quick: the bound, and whether to branch."""
        if self.is_averaged:
            scale = self._scale(len(design) + 1)
            losses, is_worst = j4_losses(design, pool, cutoff / scale)
            return losses * scale, is_worst
        if self.criterion is NAMED["max-ii"] and len(design) > 1:
            before = self.of_designs(design[np.newaxis])[0]
            losses = largest_ii_losses(design, pool, before, cutoff)
            return np.where(losses < 2, losses.clip(max=2).round(DECIMALS), losses), losses < np.inf
        return None
