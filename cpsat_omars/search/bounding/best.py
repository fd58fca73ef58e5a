"""The best design of a cell, with a proof or else a bound."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from math import comb

import numpy as np

from ...constraints.loading import ModelLike, constraints_of, load_models
from ...constraints.user_criterion import CriterionLike, load_criterion
from ...errors import TimeLimitError
from ...isomorphism.canonical import label
from ...matrix import unpack
from ...problem import Problem
from ..compiling import compile_kernels
from ..engine_choice import EngineSpec
from ..options import SearchOptions
from ..single.extension import ExtendedDesign, checked_auditor, described
from ..walk.source import ExtensionSource
from .added_losses import UNDEFINED
from .bounds import Bounds
from .branching import BranchAndBound

_POOLS_FROM = 4  # columns; few designs are extended, so narrower ones' huge pools do not pay
_MOST_HALF_COLUMNS = 1e7


class Outcome(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    NONE_EXISTS = "none_exists"
    TIMED_OUT = "timed_out"


@dataclass(frozen=True)
class Best:
    outcome: Outcome
    criterion: str
    value: float | None = None  # None also when the criterion is undefined for the design
    bound: float | None = None  # no design has a better value
    design: ExtendedDesign | None = None
    nodes: int = 0  # the designs that were extended
    caveat: str | None = None  # what the proof rests on, under a user's model


def quickest_engine(problem: Problem, models: Sequence[ModelLike], has_parameters: bool) -> str:
    """`bitset` lists large pools far sooner, where it can take the problem."""
    half = problem.rows - problem.rows // 2
    zeros = range(min(problem.zero_counts[-1], half) + 1)
    is_small = sum(comb(half, count) << half - count for count in zeros) <= _MOST_HALF_COLUMNS
    is_plain = not (has_parameters or constraints_of(load_models(models)))
    return "bitset" if is_small and is_plain else "cpsat"


def find_best(
    problem: Problem,
    columns: int,
    by: CriterionLike = "j4",
    *,
    models: Sequence[ModelLike] = (),
    options: SearchOptions | None = None,
    progress: Callable[[Best], None] = lambda so_far: None,
) -> Best:
    """The best design with `columns` columns by a criterion, among those that meet the models.

    Without `options`, it takes the quicker engine and has no time limit.
    """
    options = options or SearchOptions(engine=quickest_engine(problem, models, False))
    problem.last_level(columns)
    criterion, loaded = load_criterion(by), load_models(models)
    engine = EngineSpec.of(problem, options, loaded)
    compile_kernels(engine)
    deadline = options.deadline()
    auditor = checked_auditor(problem, loaded, columns, deadline)

    def state(search: BranchAndBound) -> Best:
        outcome = Outcome.TIMED_OUT if search.best is None else Outcome.FEASIBLE
        value, bound = (
            criterion.value_of(loss) if loss < UNDEFINED else None
            for loss in (search.loss, min(search.bound, search.loss))
        )
        return Best(outcome, criterion.name, value, bound, nodes=search.nodes)

    search = BranchAndBound(
        Bounds(criterion, problem, columns),
        ExtensionSource(engine, _POOLS_FROM),
        auditor.meets_requirements if auditor else lambda design: True,
        deadline,
        lambda search: progress(state(search)),
    )
    is_proven = False
    with suppress(TimeLimitError):
        search.run()
        is_proven = True
    result = state(search)
    if search.best is not None:
        form = label(unpack(search.best, problem.rows)[np.newaxis], problem.whole).forms[0]
        result = replace(result, design=described(form, problem))
    if not is_proven:
        return result
    if result.design:
        names = " and ".join(model.name for model in loaded if not model.is_ready_made)
        caveat = (
            f"The proof rests on {names} being sound, which tests cannot prove." if names else None
        )
        return replace(result, outcome=Outcome.OPTIMAL, bound=result.value, caveat=caveat)
    caveat = auditor.caveat([columns], columns, exhaustive=True) if auditor else None
    return replace(result, outcome=Outcome.NONE_EXISTS, caveat=caveat)
