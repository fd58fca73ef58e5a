"""Running CP-SAT so that it can be stopped, and never passes a part off as the whole."""

import time
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python.cp_model import (
    INFEASIBLE,
    MODEL_INVALID,
    OPTIMAL,
    CpModel,
    CpSolver,
    CpSolverSolutionCallback,
)

from ..errors import SearchError, TimeLimitError


def tuned_solver() -> CpSolver:
    solver = CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1  # several workers lose solutions and still report OPTIMAL
    parameters.catch_sigint_signal = False
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.linearization_level = 0
    parameters.symmetry_level = 0
    return solver


def solve(
    solver: CpSolver,
    model: CpModel,
    deadline: float | None = None,
    callback: CpSolverSolutionCallback | None = None,
) -> bool:
    """Solve to the end and say whether a solution exists. A callback sees all solutions."""
    solver.parameters.enumerate_all_solutions = callback is not None
    if deadline is not None:
        solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0.0)
    # Python handles Ctrl-C in the main thread alone, so that thread must stay out of the solver.
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(solver.solve, model, callback)
        try:
            status = running.result()
        finally:
            while not running.done():
                solver.stop_search()
                wait([running], timeout=0.01)
    if status == MODEL_INVALID:
        raise SearchError(f"CP-SAT refused the model: {solver.solution_info()}")
    if status not in (OPTIMAL, INFEASIBLE):
        raise TimeLimitError("the solver was stopped before it had finished")
    return bool(status == OPTIMAL)
