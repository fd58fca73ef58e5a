"""How large a search will be, from random probes.

Small levels are counted exactly. After them, weighted random designs stand for each level: by the
double count, a random extension C of a parent P stands for
(extensions of P) · |Aut C| / (2z · |Aut P|) classes.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...constraints.loading import ModelLike, load_models
from ...errors import InputError, SearchError, TimeLimitError
from ...isomorphism.augmentation import children_of, nodes_of
from ...isomorphism.twins import ExtensionSet
from ...matrix import Floats, Masks, pack
from ...problem import Problem
from ..compiling import compile_kernels
from ..engine_choice import EngineSpec
from ..options import SearchOptions, check_streaming
from ..single.extension import checked_auditor
from ..walk.pools import pools_of
from ..walk.recording import LevelRecorder
from ..walk.source import ExtensionSource, Found

DEFAULT_SECONDS = 300.0
MAX_PROBES = 100_000
_CHILDREN_PER_PROBE = 8
_TIMED_COLUMNS = 150_000
_BYTES_BESIDE_MATRIX = 220


@dataclass(frozen=True)
class LevelEstimate:
    columns: int
    classes: int
    exact: bool
    seconds: float  # on one core
    bytes: int


@dataclass(frozen=True)
class Estimate:
    levels: list[LevelEstimate]
    cut_short: bool  # the probes stopped early, so the totals are too low

    @property
    def classes(self) -> int:
        return sum(level.classes for level in self.levels)

    @property
    def seconds(self) -> float:
        return sum(level.seconds for level in self.levels)

    @property
    def bytes(self) -> int:
        return sum(level.bytes for level in self.levels)


def estimate_search(
    problem: Problem,
    *,
    columns: int | None = None,
    best: int | None = None,
    models: Sequence[ModelLike] = (),
    options: SearchOptions | None = None,
    probes: int = 200,
    seed: int = 0,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Estimate:
    """Estimate each level's classes, time and disk space, within the options' time limit."""
    options = options or SearchOptions()
    if not 1 <= probes <= MAX_PROBES:
        raise InputError(f"probes must be from 1 to {MAX_PROBES:,}, not {probes}")
    if seed < 0:
        raise InputError(f"the seed cannot be negative, as {seed} is")
    loaded, last = load_models(models), problem.last_level(columns)
    check_streaming(best, None, loaded)
    engine = EngineSpec.of(problem, options, loaded)
    checked_auditor(problem, loaded, last, options.deadline())
    return probe(engine, last, best, options.time_limit or DEFAULT_SECONDS, probes, seed, progress)


def probe(
    engine: EngineSpec,
    last: int,
    best: int | None,
    seconds: float,
    probes: int,
    seed: int = 0,
    progress: Callable[[float], None] = lambda fraction: None,
    enough: Callable[[list[LevelEstimate]], bool] = lambda levels: False,
) -> Estimate:
    """Gives up after `seconds`, at a level too large to solve, or once it has seen `enough`."""
    levels: list[LevelEstimate] = []
    with suppress(SearchError):
        compile_kernels(engine, streams=bool(best))
        engine.build()  # importing the solver is no part of a level's time
        for level in _Prober(engine, time.monotonic() + seconds, best, probes, seed).levels(last):
            levels.append(level)
            progress(level.columns / last)
            if enough(levels):
                return Estimate(levels, cut_short=True)
        return Estimate(levels, cut_short=False)
    return Estimate(levels, cut_short=True)


class _Prober:
    def __init__(
        self, engine: EngineSpec, deadline: float, best: int | None, probes: int, seed: int
    ) -> None:
        self._problem = engine.problem
        self._rows, self._whole = engine.problem.rows, engine.problem.whole
        self._source = ExtensionSource(engine)
        self._deadline = deadline
        self._best = best or 0
        self._probes = probes
        self._random = np.random.default_rng(seed)

    def levels(self, last: int) -> Iterator[LevelEstimate]:
        designs = pack(self._problem.first_columns())
        weights, exact = np.ones(len(designs)), True
        for columns in range(2, last + 1):
            parents = weights.sum()
            exact &= len(designs) <= min(self._probes, 80)
            if not exact:
                designs = self._resample(designs, weights)
            started = time.perf_counter()
            found = [self._extensions(design) for design in designs]
            # Filtering a pool costs next to nothing beside the work on the children.
            solving = 0 if found[0].reusable else (time.perf_counter() - started) / len(found)
            children, seconds_each = self._extend_for_real(designs, found, everything=exact)
            if exact:
                designs, weights = children, np.ones(len(children))
            else:
                designs, weights = self._random_children(designs, found, parents / len(designs))
            classes = round(weights.sum())
            stored = min(classes, self._best or classes)
            size = stored * (self._rows * (columns + 1) + _BYTES_BESIDE_MATRIX)
            seconds = parents * (solving + seconds_each)
            yield LevelEstimate(columns, classes, exact, float(seconds), size)
            if not len(designs):
                return

    def _extensions(self, design: Masks) -> Found:
        if time.monotonic() > self._deadline:
            raise TimeLimitError("the probes ran out of time")
        return self._source.extensions(design, self._deadline)

    def _resample(self, designs: Masks, weights: Floats) -> Masks:
        """Evenly spaced draws keep relatives together, and so their pools in the cache."""
        steps = (np.arange(self._probes) + self._random.random()) / self._probes
        places = np.searchsorted(weights.cumsum() / weights.sum(), steps)
        return designs.take(places, axis=0, mode="clip")

    def _extend_for_real(
        self, designs: Masks, found: list[Found], everything: bool
    ) -> tuple[Masks, float]:
        """The search's own work on all or some of the designs, and its seconds per design."""
        sizes = sum(len(each.columns) for each in found)
        step = 1 if everything else sizes // _TIMED_COLUMNS + 1
        nodes = nodes_of(np.ascontiguousarray(designs[::step]), self._rows, self._whole)
        pools = pools_of([each.columns for each in found[::step]])
        started = time.perf_counter()
        children = children_of(nodes, pools, self._rows, True, self._whole).nodes
        if len(children):
            LevelRecorder(self._problem, self._best).add(children.masks, children.orders)
        return children.masks, (time.perf_counter() - started) / len(nodes)

    def _random_children(
        self, designs: Masks, found: list[Found], weight: float
    ) -> tuple[Masks, Floats]:
        children, shares = [], []
        orders = nodes_of(designs, self._rows, self._whole).orders
        for design, each, order in zip(designs, found, orders, strict=True):
            count = min(len(each.columns), _CHILDREN_PER_PROBE)
            is_whole_pool = each.labelled == 2 * len(each.columns)
            for column in each.columns[
                self._random.choice(len(each.columns), count, replace=False)
            ]:
                copies = (
                    2
                    if is_whole_pool
                    else ExtensionSet(design, self._rows, column[None], self._whole).size
                )
                children.append(np.vstack([design, column]))
                shares.append(weight * (copies * len(each.columns) / (count * order)))
        if not children:
            return designs[:0], np.zeros(0)
        masks = np.stack(children)
        child_orders = np.array(nodes_of(masks, self._rows, self._whole).orders, np.float64)
        return masks, np.array(shares) * child_orders / (2 * masks.shape[1])
