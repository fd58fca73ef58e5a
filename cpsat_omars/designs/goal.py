"""What makes one design of a size better than another."""

from dataclasses import dataclass
from enum import StrEnum

from ..criteria.evaluation import Evaluation
from ..errors import InputError

CRITERIA = ("default", "gm", "d", "a")
FULL_ALIASING = 1 - 1e-9


class Case(StrEnum):
    """The most that a design offers, best first."""

    ESTIMABLE = "estimable"
    PARTLY_ALIASED = "no_full_aliasing"
    FULLY_ALIASED = "full_aliasing"

    @classmethod
    def of(cls, result: Evaluation) -> "Case":
        if result.estimable:
            return cls.ESTIMABLE
        return (
            cls.PARTLY_ALIASED if largest_correlation(result) < FULL_ALIASING else cls.FULLY_ALIASED
        )

    @property
    def explanation(self) -> str:
        return {
            "estimable": "It estimates the full second-order regression.",
            "no_full_aliasing": "It cannot estimate the full second-order regression, but no two "
            "second-order effects are fully aliased.",
            "full_aliasing": "It cannot estimate the full second-order regression, and some "
            "second-order effects are fully aliased.",
        }[self]


def largest_correlation(result: Evaluation) -> float:
    """A constant effect counts as fully aliased, with the intercept."""
    has_pairs = (
        result.factors > 2,
        result.factors > 1,
        result.factors - result.two_level_factors > 1,
    )
    values = [
        value for value, any_pair in zip(result.max.sort_key(), has_pairs, strict=True) if any_pair
    ]
    return min(max(values, default=0.0), 1.0)


@dataclass(frozen=True)
class Goal:
    criterion: str = "default"
    max_correlation: float | None = None
    center_runs: int = 0

    def __post_init__(self) -> None:
        if self.criterion not in CRITERIA:
            raise InputError(
                f"the criterion is one of {', '.join(CRITERIA)}, not {self.criterion!r}"
            )
        if self.max_correlation is not None and not 0 <= self.max_correlation <= 1:
            raise InputError(f"the largest correlation is from 0 to 1, not {self.max_correlation}")

    @property
    def needs_estimability(self) -> bool:
        return self.criterion in ("d", "a")

    def rows_to_estimate(self, factors: int) -> int:
        """Second-order effects repeat in the mirror half, so one half must carry them all."""
        return factors * (factors + 1) // 2 + (self.center_runs == 0)

    def excess(self, result: Evaluation) -> float:
        cap = 1 if self.max_correlation is None else self.max_correlation
        return max(largest_correlation(result) - cap - 1e-9, 0)

    def sort_key(self, result: Evaluation) -> tuple[float, ...]:
        """Lower is better."""
        efficiency = result.efficiency
        by_gm = (*result.gm.sort_key(), -efficiency.d if efficiency else 0)
        if self.needs_estimability:
            value = getattr(efficiency, self.criterion, 0)
            return (self.excess(result), -round(value, 9), *by_gm)
        case = list(Case).index(Case.of(result)) if self.criterion == "default" else 0
        return (self.excess(result), case, *by_gm)
