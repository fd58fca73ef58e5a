"""Finding one design that meets the models, without enumerating the levels."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from ...constraints.loading import ModelLike, Models, load_models
from ...criteria.conditions import problem_of
from ...errors import InputError, TimeLimitError
from ...isomorphism.twins import ExtensionSet
from ...matrix import Matrix, as_matrix, pack
from ...problem import Problem
from ..engine_choice import EngineSpec
from ..options import SearchOptions
from .extension import (
    ExtendedDesign,
    check_target,
    checked_auditor,
    distinct_children,
    ranked_designs,
)

DEFAULT_SECONDS = 60.0


class Outcome(StrEnum):
    FOUND = "found"
    NONE_EXISTS = "none_exists"
    TIMED_OUT = "timed_out"


@dataclass(frozen=True)
class Finding:
    outcome: Outcome
    design: ExtendedDesign | None = None
    caveat: str | None = None  # what `none_exists` rests on, under a user's model


def find_design(
    problem: Problem,
    columns: int,
    *,
    start: ArrayLike | None = None,
    models: Sequence[ModelLike] = (),
    options: SearchOptions | None = None,
    seed: int = 0,
) -> Finding:
    """One design with `columns` columns, beginning with `start` if that is given."""
    options = options or SearchOptions()
    root = problem.first_column() if start is None else as_matrix(start)
    if problem_of(root, problem.max_row_zeros) != problem:
        raise InputError(f"the design to start from does not have {problem}")
    check_target(root, columns)
    deadline = options.deadline() or time.monotonic() + DEFAULT_SECONDS
    try:
        return _Finder(problem, columns, load_models(models), options, deadline, seed).run(root)
    except TimeLimitError:
        return Finding(Outcome.TIMED_OUT)


class _Finder:
    """Depth-first search on random samples of the extensions, restarted ever wider.

    A class is dead only once all its extensions were seen and are dead, so a dead root is a proof.
    """

    def __init__(
        self,
        problem: Problem,
        columns: int,
        models: Models,
        options: SearchOptions,
        deadline: float,
        seed: int,
    ) -> None:
        self._rows = problem.rows
        self._columns = columns
        self._deadline = deadline
        self._engine = EngineSpec.of(problem, options, models).build_cpsat()
        self._auditor = checked_auditor(problem, models, columns, deadline)
        self._random = np.random.default_rng(abs(seed))
        self._dead: set[str] = set()
        self._width = 16
        self._solves_left = 0

    def run(self, root: Matrix) -> Finding:
        if self._auditor and self._auditor.broken_constraint(root):
            self._dead.add("root")
        while "root" not in self._dead:
            self._solves_left = self._columns + self._width
            if design := self._descend("root", root):
                return Finding(Outcome.FOUND, design)
            self._width *= 2
        if not self._auditor:
            return Finding(Outcome.NONE_EXISTS)
        exhaustive = root.shape[1] == 1
        caveat = self._auditor.caveat([self._columns], self._columns, exhaustive)
        return Finding(Outcome.NONE_EXISTS, caveat=caveat)

    def _descend(self, key: str, design: Matrix) -> ExtendedDesign | None:
        self._solves_left -= 1
        seed = int(self._random.integers(2**30))
        found, exhaustive = self._engine.some_extensions(design, self._width, self._deadline, seed)
        masks = pack(design)
        columns = ExtensionSet(masks, self._rows, found).representatives
        children = ranked_designs(distinct_children(masks, columns, self._rows), self._rows)
        for child in children:
            if child.id in self._dead:
                continue
            if child.matrix.shape[1] == self._columns:
                if not self._auditor or self._auditor.meets_requirements(child.matrix):
                    return child
                self._dead.add(child.id)
            elif self._solves_left > 0 and (result := self._descend(child.id, child.matrix)):
                return result
        if exhaustive and all(child.id in self._dead for child in children):
            self._dead.add(key)
        return None
