"""The criteria by which enumerated designs can be ranked, each as one number per design."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from ..matrix import NEGATIVE, SUPPORT, Floats, Masks, omars_design, unpack
from .aliasing import MEASURES, PAIRINGS
from .regression import Regression

_Values = Callable[[Masks, int, bool], Floats]  # of designs, rows and whole; NaN if undefined
_SIGNIFICANT_DIGITS = 10  # so that rounding noise cannot break a tie


@dataclass(frozen=True)
class Criterion:
    name: str
    record: str  # as the catalogue files it
    values: _Values
    sign: int = 1  # −1 where higher is better
    only_grows: bool = False  # with a further column

    def losses(self, designs: Masks, rows: int, whole: bool) -> Floats:
        """Lower is better, and an undefined value is the worst."""
        values = self.values(designs, rows, whole)
        return np.where(np.isnan(values), np.inf, self.sign * values)

    def value_of(self, loss: float) -> float | None:
        return self.sign * float(loss) if np.isfinite(loss) else None


def rounded(value: float) -> float:
    return float(f"{value:.{_SIGNIFICANT_DIGITS}g}")


def _aliasing(measure: str, pairing: str, designs: Masks, rows: int, whole: bool) -> Floats:
    from .batch import batch_criteria

    values, _ = batch_criteria(designs, rows, whole)
    return values[:, MEASURES.index(measure), PAIRINGS.index(pairing)]


def _largest(designs: Masks, rows: int, whole: bool) -> Floats:
    """As `largest_correlation`: an interaction that is all zero is fully aliased."""
    from .batch import batch_criteria

    values = batch_criteria(designs, rows, whole)[0][:, MEASURES.index("max")]
    first, second = np.triu_indices(designs.shape[1], 1)
    all_vary = (designs[:, first, SUPPORT] & designs[:, second, SUPPORT]).all(axis=1)
    return np.where(all_vary, np.nan_to_num(values).max(axis=1), 1.0)


def _sum_of_j4_squared(designs: Masks, rows: int, whole: bool) -> Floats:
    supports, negatives = np.ascontiguousarray(designs.view(np.uint64).T[[SUPPORT, NEGATIVE]])
    total = np.zeros(len(designs))
    for a, b, c in combinations(range(len(supports) - 1), 3):
        shared = supports[a] & supports[b] & supports[c] & supports[c + 1 :]
        negative = shared & (negatives[a] ^ negatives[b] ^ negatives[c] ^ negatives[c + 1 :])
        total += ((np.bitwise_count(shared) - 2.0 * np.bitwise_count(negative)) ** 2).sum(axis=0)
    return total


def _precision(figure: str, designs: Masks, rows: int, whole: bool) -> Floats:
    fits = (Regression(omars_design(design, whole)) for design in unpack(designs, rows))
    return np.array([rounded(getattr(fit, figure)) if fit.estimable else np.nan for fit in fits])


def _named(name: str, values: _Values, sign: int = 1, only_grows: bool = False) -> Criterion:
    return Criterion(name, name, values, sign, only_grows)


_READY_MADE = [
    _named("gm", partial(_aliasing, "gm", "ii")),
    _named("max", _largest, only_grows=True),
    *(_named(f"max-{p}", partial(_aliasing, "max", p), only_grows=True) for p in PAIRINGS),
    _named("j4", _sum_of_j4_squared, only_grows=True),
    _named("d", partial(_precision, "d_efficiency"), sign=-1),
    _named("a", partial(_precision, "a_efficiency"), sign=-1),
    _named("i", partial(_precision, "average_prediction_variance")),
]
NAMED = {each.name: each for each in _READY_MADE}
