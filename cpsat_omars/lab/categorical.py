"""Two-level factors: columns of ±1 that extend a foldover, posed to CP-SAT."""

import time
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from ..construction.goal import Goal
from ..criteria.evaluation import evaluate
from ..engines.column_model import ColumnModel
from ..engines.solving import randomise, solve, tuned_solver
from ..errors import TimeLimitError
from ..matrix import Matrix, fold_over
from ..problem import Problem
from .blocking import mirror_pairs

_SAMPLES = 24
_SAMPLING_WORK = 2.0  # CP-SAT's deterministic seconds, after which no further sample is sought
_FIRST_ATTEMPT_WORK = 0.5


@dataclass(frozen=True)
class Mixed:
    design: Matrix | None  # the new columns come last
    reason: str = ""  # why there is none
    proved: bool = False  # that none exists for this design


def _obstacle(design: Matrix, count: int, centre_runs: int) -> str:
    half = len(design) // 2
    if centre_runs % 2:
        return "an odd number of runs cannot hold two levels equally often"
    if (np.count_nonzero(design, axis=0) % 4).any():
        return "a factor is off its middle level in an odd number of mirror pairs"
    if count + design.shape[1] > half:
        return f"{half} mirror pairs hold at most {half} orthogonal columns"
    if count > 1 and half % (multiple := 2 if count == 2 else 4):
        return f"{count} orthogonal two-level columns need a multiple of {2 * multiple} runs"
    return ""


class _Sampler:
    def __init__(self, half: Matrix, seed: int, deadline: float) -> None:
        self._half = half
        self._problem = Problem(len(half), 0, 0)
        self._random = np.random.default_rng(seed)
        self._deadline = deadline
        self.work = 0.0

    def columns(self, parent: Matrix, count: int, work: float) -> Matrix | None:
        """`count` mutually orthogonal columns in one model. None: there are none."""
        cp = CpModel()
        models = [ColumnModel(self._problem, parent, cp=cp) for _ in range(count)]
        for first, second in combinations(models, 2):
            differ = [cp.new_bool_var("") for _ in parent]
            for a, b, differs in zip(first.plus, second.plus, differ, strict=True):
                cp.add_bool_xor([a, b, ~differs])
            cp.add(2 * LinearExpr.sum(differ) == len(parent))
        solver = tuned_solver()
        randomise(solver, int(self._random.integers(2**30)))
        solver.parameters.max_deterministic_time = work
        try:
            found = solve(solver, cp, self._deadline)
        finally:
            self.work += solver.deterministic_time + 0.01
        return np.column_stack([parent, *(m.entries_in(solver) for m in models)]) if found else None

    def sample(self, count: int, work: float) -> Matrix | None:
        """Column by column is quick, but only the joint model can prove that none exist."""
        design = self._half
        for _ in range(count):
            wider = self.columns(design, 1, work)
            if wider is None:
                return None if design is self._half else self.columns(self._half, count, work)
            design = wider
        return design


def add_categorical(
    design: Matrix, count: int, seed: int, seconds: float, samples: int = _SAMPLES
) -> Mixed:
    """The best of a few solutions. A mirror pair takes both levels, and so do two centre runs."""
    pairs, centre = mirror_pairs(design)
    if reason := _obstacle(design, count, len(centre)):
        return Mixed(None, reason, proved=True)
    first, second = np.array([*pairs, *zip(centre[::2], centre[1::2], strict=True)]).T
    deadline = time.monotonic() + seconds
    sampler, work = _Sampler(design[first], seed, deadline), _FIRST_ATTEMPT_WORK
    found: list[Matrix] = []
    while (
        time.monotonic() < deadline
        and len(found) < samples
        and not (found and sampler.work > _SAMPLING_WORK)
    ):
        try:
            half = sampler.sample(count, work)
        except TimeLimitError:
            work *= 1.5
            continue
        if half is None:
            return Mixed(None, "CP-SAT proved that no such columns extend it", proved=True)
        found.append(half)
    if not found:
        return Mixed(None, f"none was found in {seconds:g} s, though one may exist")
    best = min(found, key=lambda each: Goal().sort_key(evaluate(fold_over(each))))
    mixed = np.empty((len(design), best.shape[1]), np.int8)
    mixed[first], mixed[second] = best, -best
    return Mixed(mixed)
