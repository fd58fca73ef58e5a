"""Reusing an ancestor's solutions: every extension of [A | c] also extends A."""

from collections import Counter
from dataclasses import dataclass
from math import comb, pi, sqrt

import numpy as np

from ...engines import Engine
from ...isomorphism.augmentation import Pools
from ...isomorphism.twins import ExtensionSet, twin_symmetries
from ...kernels import (
    inlined,
    kernel,
    lowest_bits,
    signed_sum,
)
from ...matrix import NEGATIVE, SUPPORT, Integers, Masks, masks_with_ones, unpack
from ...problem import Problem
from ..engine_choice import EngineSpec

POOL_LIMIT = 6_000_000  # columns of 16 bytes
_POOLS_FROM = 3  # columns; with fewer, the pools are huge and the designs few
_CHEAP_SOLVE = 3_000  # solutions after symmetry breaking
_LISTED_PER_SOLUTION = 2_000
_CACHED_COLUMNS = 12_000_000
_CACHED_POOLS = 2_000


@inlined
def _full_rows(design: Masks, at_least: Integers) -> int:
    """The rows at their limit. `at_least` has a word for each number of zeros up to the limit."""
    limit = len(at_least) - 1
    if limit > len(design):
        return 0
    for zeros in range(limit + 1):
        at_least[zeros] = -(zeros == 0)
    for column in range(len(design)):
        for zeros in range(limit, 0, -1):
            at_least[zeros] |= at_least[zeros - 1] & ~design[column, SUPPORT]
    return int(at_least[limit])


@kernel
def _inherit(
    children: Masks, parents: Integers, pool: Masks, starts: Integers, rows: int, limit: int
) -> tuple[Masks, Integers]:
    room = 1
    for parent in parents:
        room += starts[parent + 1] - starts[parent]
    kept, at_least = np.empty((room, 2), np.int64), np.empty(limit + 1, np.int64)
    kept_starts = np.zeros(len(children) + 1, np.int64)
    count = 0
    for index in range(len(children)):
        full = _full_rows(children[index], at_least) & lowest_bits(rows)
        support, negative = children[index, -1, SUPPORT], children[index, -1, NEGATIVE]
        for place in range(
            np.uint64(starts[parents[index]]), np.uint64(starts[parents[index] + 1])
        ):
            other, other_negative = pool[place, SUPPORT], pool[place, NEGATIVE]
            end = np.uint64(count)  # written in any case, so that no branch is mispredicted
            kept[end, SUPPORT], kept[end, NEGATIVE] = other, other_negative
            count += (signed_sum(support & other, negative ^ other_negative) | full & ~other) == 0
        kept_starts[index + 1] = count
    return kept[:count], kept_starts


@kernel
def _keep_clear(children: Masks, pool: Masks, starts: Integers) -> int:
    """Thin the pools out, in place, by the conditions on products with each child's last column."""
    count = start = 0
    for index in range(len(children)):
        design = children[index]
        support, negative = design[-1, SUPPORT], design[-1, NEGATIVE]
        for place in range(start, starts[index + 1]):
            other, other_negative = pool[place, SUPPORT], pool[place, NEGATIVE]
            both, signs = support & other, negative ^ other_negative
            fault, column = signed_sum(both, negative), 0
            while not fault and column < len(design):
                shared = both & design[column, SUPPORT]
                fault = signed_sum(shared, signs ^ design[column, NEGATIVE])
                column += 1
            pool[count, SUPPORT], pool[count, NEGATIVE] = other, other_negative
            count += fault == 0
        start, starts[index + 1] = starts[index + 1], count
    return count


def inherit(children: Masks, parents: Integers, pools: Pools, problem: Problem) -> Pools:
    """Each child's pool: the columns of its parent's pool that fit its last column too."""
    columns, starts = _inherit(
        children, parents, pools.columns, pools.starts, problem.rows, problem.max_row_zeros
    )
    if problem.whole:
        columns = columns[: _keep_clear(children, columns, starts)]
    return Pools(columns, starts)


def single_pool(columns: Masks) -> Pools:
    return Pools(columns, np.array([0, len(columns)]))


@dataclass(frozen=True)
class Found:
    """A design's extensions: the whole pool or only representatives, and whether filtering
    them gives a child's extensions.
    """

    columns: Masks
    labelled: int
    reusable: bool


def pools_of(found: list[Found]) -> Pools:
    sizes = [0, *(len(each.columns) for each in found)]
    return Pools(np.concatenate([each.columns for each in found]), np.cumsum(sizes))


def sorted_by_prefix(designs: Masks) -> Masks:
    """Neighbours that share their leading columns share a pool."""
    return designs[np.lexsort(designs.reshape(len(designs), -1).T[::-1])]


class ExtensionSource:
    """Finds a design's extensions from its leading columns' pool, or else asks the engine."""

    def __init__(self, spec: EngineSpec, pools_from: int = _POOLS_FROM) -> None:
        self._pools_from = pools_from
        self._spec = spec
        self._problem = spec.problem
        self._reuse = spec.reuse
        self._pools: dict[bytes, Masks] = {}  # the least recently used comes first
        self._cached_columns = 0
        self._too_large: set[bytes] = set()
        self._engine: Engine | None = None

    def take_statistics(self) -> Counter[str]:
        """The engine's totals since the last call."""
        totals: Counter[str] = Counter()
        if self._engine:
            totals, self._engine.statistics = self._engine.statistics, totals
        return totals

    def extensions(self, design: Masks, deadline: float | None = None) -> Found:
        pool = self._pool(design, deadline) if self._reuse else None
        # A pool knows nothing of what constraints ask of this design, so the engine must judge it.
        if pool is None or self._spec.constraints:
            solved = self._solve(design, deadline, pool)
            if (
                not self._reuse
                or len(design) < self._pools_from
                or not self._is_worth_listing(solved)
            ):
                return Found(solved.representatives, solved.size, reusable=False)
            pool = self._remember(design, solved.expanded())
        return Found(pool, 2 * len(pool), reusable=not self._spec.constraints)

    def inherited(self, design: Masks, deadline: float | None) -> Masks | None:
        """Its whole pool, if filtering an ancestor's gives that."""
        return self._pool(design, deadline) if self._reuse and not self._spec.constraints else None

    def _solve(
        self, design: Masks, deadline: float | None, among: Masks | None = None
    ) -> ExtensionSet:
        rows = self._problem.rows
        self._engine = self._engine or self._spec.build()
        solutions = self._engine.extensions(unpack(design, rows), deadline, among)
        return ExtensionSet(design, rows, solutions, self._problem.whole)

    def _pool(self, design: Masks, deadline: float | None) -> Masks | None:
        start = self._longest_cached(design) or self._solve_ancestor(design, deadline)
        if start is None:
            return None
        columns, pool = start
        for length in range(columns + 1, len(design) + 1):
            inherited = inherit(
                design[np.newaxis, :length],
                np.zeros(1, np.int64),
                single_pool(pool),
                self._problem,
            )
            pool = self._remember(design[:length], inherited.columns.copy())
        return pool

    def _longest_cached(self, design: Masks) -> tuple[int, Masks] | None:
        longest = None
        for columns in range(1, len(design) + 1):
            key = design[:columns].tobytes()
            if key in self._pools:  # touch every ancestor: the shallow ones cost the most
                self._pools[key] = self._pools.pop(key)
                longest = columns, self._pools[key]
        return longest

    def _solve_ancestor(self, design: Masks, deadline: float | None) -> tuple[int, Masks] | None:
        for columns in range(self._pools_from, len(design)):
            ancestor = design[:columns]
            if ancestor.tobytes() in self._too_large or not self._looks_worthwhile(ancestor):
                continue
            solved = self._solve(ancestor, deadline)
            if self._is_worth_listing(solved):
                return columns, self._remember(ancestor, solved.expanded())
            self._too_large.add(ancestor.tobytes())
        return None

    def _is_worth_listing(self, solved: ExtensionSet) -> bool:
        """In a wide family, many designs have so many equal rows that solving beats filtering."""
        most = 2 * POOL_LIMIT
        if self._problem.is_wide:
            most = min(most, _LISTED_PER_SOLUTION * (len(solved.representatives) + 100))
        return solved.size <= most

    def _looks_worthwhile(self, ancestor: Masks) -> bool:
        """Guess the pool's size from the chance that two random columns are orthogonal."""
        rows, columns = self._problem.rows, len(ancestor)
        conditions = columns
        if self._problem.whole:
            ancestor, conditions = masks_with_ones(ancestor, rows), 1 + comb(columns + 1, 2)
        size = sum(
            comb(rows, weight)
            * 2.0 ** (weight - 1)
            * min(sqrt(2 * rows / pi) / weight, 1) ** conditions
            for weight in (rows - zeros for zeros in self._problem.zero_counts)
        )
        symmetries = twin_symmetries(ancestor, rows, np.empty((2, rows), np.int64))
        return bool(size <= POOL_LIMIT and size / symmetries <= _CHEAP_SOLVE)

    def _remember(self, design: Masks, pool: Masks) -> Masks:
        self._cached_columns -= len(self._pools.pop(design.tobytes(), ()))
        self._pools[design.tobytes()] = pool
        self._cached_columns += len(pool)
        while self._cached_columns > _CACHED_COLUMNS or len(self._pools) > _CACHED_POOLS:
            self._cached_columns -= len(self._pools.pop(next(iter(self._pools))))
        return pool
