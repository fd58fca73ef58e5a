"""Enumerate weighing designs into a catalogue, in full or in part."""

from contextlib import ExitStack
from dataclasses import replace
from os import PathLike

from ..catalogue.collection import Collection
from ..catalogue.store import DEFAULT_PATH, Catalogue, open_catalogue
from ..engines import EngineSpec
from ..errors import InputError, TimeLimitError
from ..problem import Problem
from ..processes import worker_count
from ..records import Ending, Enumeration, Level, Scope, Status
from ..retention import Retention
from .driver import Driver
from .ending import explain_ending
from .executors import LocalRunner
from .options import Progress, SearchOptions


def enumerate_designs(
    problem: Problem,
    db: str | PathLike[str] = DEFAULT_PATH,
    *,
    columns: int | None = None,
    keep: str | int | None = None,
    options: SearchOptions | None = None,
    progress: Progress | None = None,
) -> Enumeration:
    """Classify the designs with up to `columns` columns, going on from what `db` holds.

    With `keep`, each level comes from the best parents only, and is marked partial.
    """
    options = options or SearchOptions()
    if columns is not None and not 2 <= columns <= problem.rows:
        raise InputError(f"columns must be from 2 to the {problem.rows} rows, not {columns}")
    retention = None if keep is None else Retention.parse(keep)
    engine = EngineSpec(problem, options.engine, options.symmetry_breaking)
    workers = worker_count(options.workers)
    scope = Scope(problem, keep=str(retention or ""))
    with open_catalogue(db, write=True) as catalogue, ExitStack() as resources:
        driver = Driver(catalogue, engine, options, LocalRunner(workers, resources), progress)
        return _Search(catalogue, driver, scope, columns or problem.rows).run(retention)


class _Search:
    def __init__(self, catalogue: Catalogue, driver: Driver, scope: Scope, target: int) -> None:
        self._catalogue = catalogue
        self._driver = driver
        self._scope = scope
        self._target = target
        self._full = catalogue.collection(replace(scope, keep=""))
        self._first_partial = target + 1

    def run(self, retention: Retention | None) -> Enumeration:
        try:
            if retention:
                self._run_partial(retention)
            else:
                self._driver.extend_all(self._full, self._target)
        except TimeLimitError:
            return Enumeration(self._scope, self._levels(), timed_out=True)
        levels = self._levels()
        return Enumeration(self._scope, levels, self._ending(levels[-1]))

    def _holder(self, columns: int) -> Collection:
        """Until a retention first drops a parent, the levels are those of the full search."""
        if columns < self._first_partial:
            return self._full
        return self._catalogue.collection(self._scope)

    def _run_partial(self, retention: Retention) -> None:
        available = 1
        for columns in range(2, self._target + 1):
            kept = retention.parents(columns, available)
            if kept < available:
                self._first_partial = min(self._first_partial, columns)
            holder = self._holder(columns)
            if holder is self._full:
                self._driver.extend_all(holder, columns)
            else:
                self._driver.extend_best(self._holder(columns - 1), holder, columns, kept)
            available = holder.levels()[columns].classes
            if not available:
                return

    def _levels(self) -> list[Level]:
        levels: list[Level] = []
        for columns in range(2, self._target + 1):
            level = self._holder(columns).levels().get(columns)
            if level is None and levels and levels[-1].status == Status.UNFINISHED:
                break
            levels.append(level or Level(columns, 0, False, False, Status.UNFINISHED))
            if not levels[-1].classes or (self._scope.keep and not levels[-1].verified):
                break
        return levels

    def _ending(self, last: Level) -> Ending | None:
        if last.status == Status.FAILED or (last.classes and last.columns < self._full.rows):
            return None
        holder = self._holder(last.columns)
        if holder.ending is None:
            square = last.classes > 0
            holder.set_ending(Ending.SQUARE if square else explain_ending(holder, last.columns - 1))
        return holder.ending
