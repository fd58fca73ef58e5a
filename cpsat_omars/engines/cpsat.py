"""The default engine: enumerate the solutions of the column model."""

from array import array

import numpy as np
from ortools.sat.python.cp_model import CpSolverSolutionCallback, LinearExpr

from ..errors import SearchError, TimeLimitError
from ..matrix import Masks, Matrix
from ..problem import Problem
from . import MAX_EXTENSIONS
from .column_model import ColumnModel
from .solving import solve, tuned_solver

_HALF_WORD = 32


class _Collector(CpSolverSolutionCallback):
    """Reads a solution as half words, since a call per variable would cost more than the search."""

    def __init__(self, model: ColumnModel) -> None:
        super().__init__()
        powers = [1 << bit for bit in range(_HALF_WORD)]
        self._halves = [
            LinearExpr.weighted_sum(half, powers[: len(half)])
            for start in range(0, model.problem.rows, _HALF_WORD)
            for half in (model.plus[start:][:_HALF_WORD], model.minus[start:][:_HALF_WORD])
        ]
        self._values = array("q")
        self.overflowed = False

    def on_solution_callback(self) -> None:
        self._values.extend(map(self.value, self._halves))
        if len(self._values) > MAX_EXTENSIONS * len(self._halves):
            self.overflowed = True
            self.stop_search()

    def columns(self) -> Masks:
        halves = np.array(self._values, np.int64).reshape(-1, len(self._halves) // 2, 2)
        shifts = _HALF_WORD * np.arange(halves.shape[1])[:, np.newaxis]
        plus, minus = np.bitwise_or.reduce(halves << shifts, axis=1).T
        return np.stack([plus | minus, minus], axis=1)


class CpSatEngine:
    def __init__(self, problem: Problem, symmetry_breaking: bool = True) -> None:
        self._problem = problem
        self._symmetry_breaking = symmetry_breaking

    def model(self, parent: Matrix) -> ColumnModel:
        model = ColumnModel(self._problem, parent)
        if self._symmetry_breaking:
            model.break_symmetry()
        return model

    def extensions(self, parent: Matrix, deadline: float | None = None) -> Masks:
        model = self.model(parent)
        collector = _Collector(model)
        try:
            solve(tuned_solver(), model.cp, deadline, collector)
        except TimeLimitError:
            if not collector.overflowed:
                raise
        if collector.overflowed:
            raise SearchError(
                f"one design with {parent.shape[1]} columns has more than the limit of "
                f"{MAX_EXTENSIONS:,} extensions"
            )
        return collector.columns()
