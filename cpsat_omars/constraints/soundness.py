"""Random tests of the two properties that the search relies on.

Isomorph rejection and symmetry breaking need a rule that ignores the design's form. Building
column by column needs a constraint that survives deleting a column.
"""

from contextlib import suppress
from functools import reduce
from itertools import zip_longest

import numpy as np

from ..engines.column_model import ColumnModel
from ..engines.solving import solve, tuned_solver
from ..errors import TimeLimitError, UnsoundModelError
from ..matrix import Matrix, to_text
from ..problem import Problem
from .applying import accepts, add_constraints
from .loading import LoadedModel, Models, constraints_of, requirements_of

_ROW_ORDER, _SIGNS, _COLUMN_ORDER = _FORM_CHANGES = (
    "permuting rows",
    "negating rows and columns",
    "permuting columns",
)
_DELETION = "deleting a column"
_WORK_PER_SOLVE = 0.2  # CP-SAT's deterministic seconds; a sample that takes longer is skipped
_CHAIN_COLUMNS = 6
_REMEMBERED = 20_000


class Auditor:
    def __init__(self, problem: Problem, models: Models, seed: int = 0) -> None:
        self._problem = problem
        self._constraints = constraints_of(models)
        self._requirements = requirements_of(models)
        self._random = np.random.default_rng(seed)
        self._verdicts: dict[tuple[LoadedModel, bytes], bool] = {}
        self._designs_met: dict[int, int] = {}

    def check_before_run(self, columns: int, deadline: float | None = None) -> None:
        """Grow random designs, with and without the constraints, narrowest first."""
        root = self._problem.first_column()
        chains = [(root, rules) for rules in ((), self._constraints) for _ in range(3)]
        for width in range(2, min(columns, _CHAIN_COLUMNS) + 1):
            grown = [(self._random_child(start, rules, deadline), rules) for start, rules in chains]
            chains = [(design, rules) for design, rules in grown if design is not None]
            for design, _ in chains:  # narrow designs are the cheapest to test
                self.check(design, self._constraints + self._requirements, 24 // width**2 + 1)

    def check_during_run(self, parent: Matrix, deadline: float | None) -> None:
        """Test a few children of the first parents of each size, and of ever fewer later ones."""
        if self._is_due(parent):
            for rules in ((), self._constraints):
                if (child := self._random_child(parent, rules, deadline)) is not None:
                    self.check(child, self._constraints)

    def meets_requirements(self, design: Matrix) -> bool:
        if self._is_due(design):
            self.check(design, self._requirements)
        return all(accepts(requirement, design) for requirement in self._requirements)

    def broken_constraint(self, design: Matrix) -> LoadedModel | None:
        return next((each for each in self._constraints if not self._holds(each, design)), None)

    def _is_due(self, design: Matrix) -> bool:
        count = self._designs_met[design.shape[1]] = self._designs_met.get(design.shape[1], 0) + 1
        return count in (1, 20) or count % 200 == 0

    def check(self, design: Matrix, models: Models, trials: int = 1) -> None:
        """Try all changes at once, which is cheap, and one at a time only to name a fault."""
        for model in models:
            verdict = self._holds(model, design)
            changes = list(_FORM_CHANGES)
            if verdict and model.kind == "constraint" and design.shape[1] > 2:
                changes.insert(2, _DELETION)
            for _ in range(trials):
                # In a random column order, passing column by column covers deletions too.
                changed = reduce(self._changed, _FORM_CHANGES, design)
                if self._holds(model, changed) != verdict:
                    attempts = ((c, self._changed(design, c)) for c in changes for _ in range(100))
                    change, changed = next(
                        (pair for pair in attempts if self._holds(model, pair[1]) != verdict),
                        ("permuting and negating", changed),
                    )
                    pair = (design, changed) if verdict else (changed, design)
                    raise UnsoundModelError(_counterexample(model, change, *pair), model.record)

    def _changed(self, design: Matrix, change: str) -> Matrix:
        rows, columns = design.shape
        if change == _ROW_ORDER:
            return design[self._random.permutation(rows)]
        if change == _COLUMN_ORDER:
            return design[:, self._random.permutation(columns)]
        if change == _DELETION:
            return np.delete(design, self._random.integers(columns), axis=1)
        signs = self._random.choice(np.array([-1, 1], np.int8), rows + columns)
        negated: Matrix = design * signs[:rows, np.newaxis] * signs[rows:]
        return negated

    def _holds(self, model: LoadedModel, design: Matrix) -> bool:
        """A constraint holds when it lets each column follow the ones before it."""
        if model.kind == "requirement":
            return accepts(model, design)
        return all(self._permits(model, design[:, :n]) for n in range(2, design.shape[1] + 1))

    def _permits(self, constraint: LoadedModel, design: Matrix) -> bool:
        key = (constraint, design.tobytes())
        if key not in self._verdicts:
            if len(self._verdicts) > _REMEMBERED:
                self._verdicts.clear()
            model = ColumnModel(self._problem, design[:, :-1], redundant=False)
            model.cp.add_bool_and(model.literals_of(design[:, -1]))
            add_constraints(model, (constraint,))
            self._verdicts[key] = solve(tuned_solver(), model.cp)
        return self._verdicts[key]

    def _random_child(self, parent: Matrix, rules: Models, deadline: float | None) -> Matrix | None:
        """Without symmetry breaking, which could hide the forms that a faulty model accepts."""
        model = ColumnModel(self._problem, parent)
        add_constraints(model, rules)
        column = self._random.choice([-1, 1], len(parent)) * self._problem.first_column()[:, 0]
        for literal in model.literals_of(self._random.permutation(column)):
            model.cp.add_hint(literal, True)
        solver = tuned_solver()
        solver.parameters.max_deterministic_time = _WORK_PER_SOLVE
        with suppress(TimeLimitError):
            if solve(solver, model.cp, deadline):
                return np.column_stack([parent, model.entries_in(solver)])
        return None


def _counterexample(model: LoadedModel, change: str, accepted: Matrix, rejected: Matrix) -> str:
    if change in (_DELETION, _COLUMN_ORDER) and model.kind == "constraint":
        advice = (
            "A constraint must hold in any column order, and after deleting any column. "
            "If only a finished design can meet the rule, write it as a Requirement."
        )
    else:
        advice = "Equivalent designs must get the same verdict, or isomorph rejection loses some."
    width = max(2 * accepted.shape[1], len("accepted")) + 3
    sides = [[" ".join(row) for row in to_text(side).split()] for side in (accepted, rejected)]
    lines = [
        f"  {left:{width}}{right}"
        for left, right in [("accepted", "rejected"), *zip_longest(*sides)]
    ]
    return "\n".join(
        [f"the model {model.name} is unsound: {change} changes its verdict.", *lines, advice]
    )
