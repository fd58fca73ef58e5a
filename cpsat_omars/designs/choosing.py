"""The best known OMARS design of a size."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..criteria.evaluation import Evaluation
from ..errors import InputError, SearchError
from ..matrix import Matrix, fold_over, from_text
from . import shipped
from .effort import Effort
from .goal import Case, Goal, largest_correlation
from .stacks.pieces import library, wide_enough
from .stacks.sizes import Size, check_factors, splits_for
from .stacks.stack import Stack, best_of


@dataclass(frozen=True)
class Design:
    """An OMARS design in standard order: a weighing design, its negative, the centre runs."""

    matrix: Matrix = field(repr=False, compare=False)
    center_runs: int
    mid_runs: int
    case: Case
    evaluation: Evaluation
    provenance: dict[str, Any]


def shipped_candidates(size: Size) -> list[Stack]:
    entries = shipped.load(shipped.DESIGNS)["designs"].get(
        shipped.size_key(size.rows, size.factors), []
    )
    candidates = [Stack(from_text(entry["matrix"]), entry["recipe"]) for entry in entries]
    return [each for each in candidates if size.zeros in (None, each.zeros)]


def searched_candidates(size: Size, goal: Goal, effort: Effort, switching: bool) -> list[Stack]:
    from .stacks.rounds import optimise_size

    pieces = wide_enough(library(), size.factors)
    counts = [size.zeros] if size.zeros else splits_for(size.factors).usual_zero_counts(size.rows)
    found: list[Stack] = []
    for done, zeros in enumerate(counts):
        part = effort.part(done, len(counts))
        found += optimise_size(pieces, (size.rows, zeros, size.factors), goal, part, switching)
    return found


def check_goal(goal: Goal, result: Evaluation) -> None:
    if goal.excess(result):
        raise InputError(
            f"no design was found with all correlations at most {goal.max_correlation}; the "
            f"closest has {largest_correlation(result):.4f}. Raise the cap, the runs or the effort"
        )
    if goal.needs_estimability and not result.estimable:
        raise InputError(
            "no design was found that estimates the full second-order regression, as an efficiency "
            "needs. Raise the runs or the effort, or choose another criterion"
        )


def check_omars(result: Evaluation, runs: int, factors: int) -> None:
    if not result.is_omars or (result.runs, result.factors) != (runs, factors):
        raise SearchError(f"the design fails its check, so it is withheld: {result.faults}")


def _design(
    size: Size, goal: Goal, stored: list[Stack], searched: list[Stack], effort: Effort
) -> Design:
    best, result = best_of(stored + searched, goal)
    check_goal(goal, result)
    check_omars(result, 2 * size.rows + size.center_runs, size.factors)
    provenance = {
        "source": "catalogue" if any(best is each for each in stored) else "search",
        "criterion": goal.criterion,
        "max_correlation": goal.max_correlation,
        "search": {"seed": effort.seed, "effort": effort.amount, "cut_short": effort.is_spent}
        if searched
        else None,
        **best.recipe,
    }
    matrix = fold_over(best.matrix, size.center_runs)
    return Design(matrix, size.center_runs, 2 * best.zeros, Case.of(result), result, provenance)


def best_design(
    factors: int,
    runs: int,
    *,
    center_runs: int | None = None,
    mid_runs: int | None = None,
    criterion: str = "default",
    max_correlation: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Design:
    """Exactly `runs` runs. A shipped design answers if there is one, and `effort` is not given."""
    size = Size.of(factors, runs, center_runs, mid_runs)
    goal = Goal(criterion, max_correlation, size.center_runs)
    search = Effort(1.0 if effort is None else effort, seed, time_limit, workers, progress)
    if goal.needs_estimability and size.rows < goal.rows_to_estimate(factors):
        raise InputError(
            f"efficiency needs the full regression, which for {factors} factors takes a "
            f"foldover of at least {2 * goal.rows_to_estimate(factors) + size.center_runs} runs"
        )
    stored = shipped_candidates(size)
    if stored and effort is None and goal == Goal(center_runs=size.center_runs):
        return _design(size, goal, stored, [], search)
    return _design(
        size, goal, stored, searched_candidates(size, goal, search, switching=True), search
    )


def shipped_options(
    factors: int, runs: Container[int], center_runs: int = 0, mid_runs: int | None = None
) -> Iterator[Design]:
    """The shipped designs: for each number of runs, one per number of middle-level runs."""
    check_factors(factors)
    if center_runs < 0:
        raise InputError(f"centre runs cannot be negative, as {center_runs} is")
    goal = Goal(center_runs=center_runs)
    for paired_runs in shipped.RUNS:
        size = Size(factors, paired_runs // 2, center_runs, None)
        candidates = shipped_candidates(size) if paired_runs + center_runs in runs else []
        for zeros in sorted({each.zeros for each in candidates}):
            if mid_runs in (None, 2 * zeros):
                alike = [each for each in candidates if each.zeros == zeros]
                yield _design(replace(size, zeros=zeros), goal, alike, [], Effort())
