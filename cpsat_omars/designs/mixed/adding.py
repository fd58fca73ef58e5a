"""A mixed-level design of a wanted size, or nearby sizes at which one was found."""

import time
from collections.abc import Iterator
from dataclasses import replace

from ...bounds import MAX_COLUMNS
from ...criteria.evaluation import evaluate
from ...errors import InputError
from ..choosing import Design, check_goal, check_omars, shipped_options
from ..goal import Case, Goal
from .columns import Mixed, add_categorical

DEFAULT_SECONDS = 20.0
_SECONDS_PER_OTHER_SIZE = 1.0
_SIZES_OFFERED = 3


def with_categorical(
    base: Design,
    count: int,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    any_mid_runs: bool = False,
) -> Design:
    """Add two-level factors to `base`, or with `any_mid_runs` to another design of its size."""
    runs, factors = base.matrix.shape
    if not 0 < count <= MAX_COLUMNS - factors:
        raise InputError(
            f"categorical factors must be from 1 to {MAX_COLUMNS - factors}, not {count}"
        )
    goal = Goal(base.provenance["criterion"], base.provenance["max_correlation"])
    others = shipped_options(factors, [runs], base.center_runs) if any_mid_runs else ()
    bases = [base, *(other for other in others if other.mid_runs != base.mid_runs)]
    seconds = time_limit or DEFAULT_SECONDS
    failures = {}
    for each, mixed in _attempts(bases, count, seed, seconds):
        if mixed.design is None:
            verdict = "cannot take them" if mixed.proved else "is undecided"
            failures[each.mid_runs] = (
                f"The one with {each.mid_runs} middle-level runs {verdict}: {mixed.reason}."
            )
            continue
        result = evaluate(mixed.design)
        check_omars(result, runs, factors + count)
        check_goal(goal, result)
        provenance = each.provenance | {"categorical": {"columns": count, "seed": seed}}
        return replace(
            each,
            matrix=mixed.design,
            case=Case.of(result),
            evaluation=result,
            provenance=provenance,
        )
    raise InputError(
        f"{count} categorical {'factor' if count == 1 else 'factors'} could not be added to the "
        f"best known designs for {factors} factors in {runs} runs. {' '.join(failures.values())} "
        "No other three-level design of this size was tried. "
        + _sizes_that_work(base, count, seed, seconds)
    )


def _attempts(
    bases: list[Design], count: int, seed: int, seconds: float
) -> Iterator[tuple[Design, Mixed]]:
    """Foldovers first, as they are quick to find and can be blocked; then any columns."""
    deadline = time.monotonic() + seconds
    for mirrored in (True, False):
        for done, base in enumerate(bases):
            share = (deadline - time.monotonic()) / (len(bases) - done)
            yield base, add_categorical(base.matrix, count, seed, share, mirrored=mirrored)


def _sizes_that_work(base: Design, count: int, seed: int, seconds: float) -> str:
    """Only sizes that were solved just now."""
    runs, factors = base.matrix.shape
    centre = base.center_runs // 2 * 2
    options = shipped_options(factors, range(runs - 16, runs + 65), centre)
    deadline = time.monotonic() + max(seconds, 5 * _SECONDS_PER_OTHER_SIZE)
    working: dict[int, str] = {}
    for other in sorted(options, key=lambda each: (abs(len(each.matrix) - runs), -each.mid_runs)):
        size = len(other.matrix)
        if len(working) == _SIZES_OFFERED or time.monotonic() > deadline:
            break
        if size not in working:
            mixed = add_categorical(
                other.matrix, count, seed, _SECONDS_PER_OTHER_SIZE, samples=1, mirrored=True
            )
            if mixed.design is not None:
                working[size] = f"--runs {size} --center-runs {centre} --mid-runs {other.mid_runs}"
    if not working:
        return (
            "No nearby size was solved in time either: try fewer factors or a longer --time-limit"
        )
    return "These work: " + "; ".join(working[size] for size in sorted(working))
