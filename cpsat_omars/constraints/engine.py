"""The CP-SAT engine with users' constraints inside the solver."""

from collections.abc import Iterator

import numpy as np

from ..engines.cpsat import CpSatEngine
from ..engines.formulation import ColumnFormulation
from ..engines.solving import SolverParameters
from ..isomorphism.twins import ExtensionSet
from ..matrix import Masks, Matrix, pack, unpack
from ..problem import Problem
from .applying import add_constraints
from .loading import Models
from .screening import screen
from .soundness import Auditor

_LONGEST_LIST = 1_000
_COMPARED = 40  # candidates, and as many solutions, of each audited parent


class ConstrainedEngine(CpSatEngine):
    def __init__(
        self,
        problem: Problem,
        symmetry_breaking: bool,
        parameters: SolverParameters,
        constraints: Models,
    ) -> None:
        super().__init__(problem, symmetry_breaking, parameters)
        self._constraints = constraints
        self._auditor = Auditor(problem, constraints, seed=1)

    def formulation(self, parent: Matrix) -> ColumnFormulation:
        formulation = super().formulation(parent)
        add_constraints(formulation, self._constraints)
        return formulation

    def extensions(
        self, parent: Matrix, deadline: float | None = None, among: Masks | None = None
    ) -> Masks:
        """Searching a short list of candidates is far quicker than proving tight bounds."""
        if among is None:
            return super().extensions(parent, deadline)
        is_audited = self._auditor.check_during_run(parent, deadline)
        found = self._extensions_among(parent, deadline, among) if len(among) else among
        if is_audited and any(each.has_accepts for each in self._constraints):
            self._auditor.check_answer(_some_children(parent, among, found, self._problem.whole))
        return found

    def _extensions_among(self, parent: Matrix, deadline: float | None, among: Masks) -> Masks:
        formulation = ColumnFormulation(self._problem, parent, redundant=False)
        first = len(formulation.cp.proto.constraints)
        add_constraints(formulation, self._constraints)
        survivors, is_exact = screen(formulation, first, among)
        if is_exact:
            return survivors
        listed = ExtensionSet(
            pack(parent), len(parent), survivors, self._problem.whole
        ).representatives
        if len(listed) > _LONGEST_LIST:
            return super().extensions(parent, deadline)
        if not len(listed):
            return listed
        formulation.restrict_to(unpack(listed, len(parent)).T)
        return self._enumerate(formulation, len(listed), deadline, None)[0]

    def some_extensions(
        self, parent: Matrix, limit: int, deadline: float | None, seed: int | None = None
    ) -> tuple[Masks, bool]:
        self._auditor.check_during_run(parent, deadline)
        return super().some_extensions(parent, limit, deadline, seed)


def _some_children(
    parent: Matrix, candidates: Masks, found: Masks, whole: bool
) -> Iterator[tuple[Matrix, bool]]:
    """An even sample of the candidates and the solutions, each with whether it was found."""
    masks, rows = pack(parent), len(parent)
    answers = set(map(tuple, ExtensionSet(masks, rows, found, whole).representatives.tolist()))
    sample = np.concatenate([each[:: len(each) // _COMPARED + 1] for each in (candidates, found)])
    for column in ExtensionSet(masks, rows, sample, whole).representatives:
        yield unpack(np.vstack([masks, column]), rows), tuple(column.tolist()) in answers
