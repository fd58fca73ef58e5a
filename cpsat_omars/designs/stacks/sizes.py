"""From a requested number of runs to the weighing design behind it, or to the reason why not."""

from dataclasses import dataclass
from functools import cache

from ...bounds import MAX_COLUMNS
from ...errors import InputError
from .pieces import library, wide_enough
from .splits import Splits

MAX_RUNS = 1_024
_SCOPE = "Only foldovers of stacked known pieces are built, so another design may exist."


@cache
def splits_for(factors: int) -> Splits:
    return Splits(wide_enough(library(), factors), MAX_RUNS // 2)


def check_factors(factors: int) -> None:
    if not 2 <= factors <= MAX_COLUMNS:
        raise InputError(f"factors must be from 2 to {MAX_COLUMNS}, not {factors}")


def nearest(values: list[int], wanted: int) -> str:
    below, above = [v for v in values if v < wanted], [v for v in values if v > wanted]
    return " or ".join(map(str, below[-1:] + above[:1]))


@dataclass(frozen=True)
class Size:
    factors: int
    rows: int  # of the weighing design
    center_runs: int
    zeros: int | None  # None: whichever is best

    @classmethod
    def of(
        cls, factors: int, runs: int, center_runs: int | None = None, mid_runs: int | None = None
    ) -> "Size":
        """Refuses a size that the pieces cannot make, and names the nearest that they can."""
        check_factors(factors)
        if not 1 <= runs <= MAX_RUNS:
            raise InputError(f"runs must be from 1 to {MAX_RUNS:,}, not {runs}")
        centre = runs % 2 if center_runs is None else center_runs
        if not 0 <= centre < runs + (center_runs is None):
            raise InputError(f"centre runs must be from 0 to {runs - 1}, not {centre}")
        size = cls(
            factors, (runs - centre) // 2, centre, None if mid_runs is None else mid_runs // 2
        )
        if (runs - centre) % 2:
            reason = f"the {runs - centre} runs beside the centre runs cannot form mirror pairs"
        elif size.rows < factors:
            reason = f"a foldover needs at least {2 * factors} runs beside its centre runs"
        elif not splits_for(factors).zero_counts(size.rows):
            reason = f"no known pieces with that many columns add up to {size.rows} rows"
        elif mid_runs is None or mid_runs in size._mid_runs():
            return size
        else:
            raise size._no_such_mid_runs(runs, mid_runs)
        raise InputError(
            f"cannot build {factors} factors in {runs} runs: {reason}. {_SCOPE} "
            + size._advice(runs)
        )

    def _mid_runs(self) -> list[int]:
        return [2 * zeros for zeros in splits_for(self.factors).zero_counts(self.rows)]

    def _workable_runs(self, zeros: int | None = None) -> list[int]:
        counts = map(
            splits_for(self.factors).zero_counts, range((MAX_RUNS - self.center_runs) // 2 + 1)
        )
        return [
            2 * rows + self.center_runs
            for rows, attainable in enumerate(counts)
            if (attainable if zeros is None else zeros in attainable)
        ]

    def _advice(self, runs: int) -> str:
        workable = self._workable_runs()
        advice = (
            f"The nearest sizes that work: {nearest(workable, runs)} runs"
            if workable
            else "Try fewer centre runs"
        )
        if smaller := [count for count in workable if count < runs]:
            centre = self.center_runs + runs - smaller[-1]
            advice += f"; or {runs} runs with --center-runs {centre}"
        return advice

    def _no_such_mid_runs(self, runs: int, mid_runs: int) -> InputError:
        reason = "no known pieces add up to that"
        if mid_runs % 2 or mid_runs <= 0:
            reason = "an OMARS foldover has a positive, even number of them"
        others = "" if mid_runs % 2 else nearest(self._workable_runs(self.zeros), runs)
        return InputError(
            f"cannot build {self.factors} factors in {runs} runs with {mid_runs} middle-level "
            f"runs: {reason}. {_SCOPE} The nearest that work: --mid-runs "
            f"{nearest(self._mid_runs(), mid_runs)}" + (f"; or {others} runs" if others else "")
        )
