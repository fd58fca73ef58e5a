"""From a parent's extension columns to one child per class (McKay's canonical augmentation).

A child is accepted when its new column is the canonical one to delete: the column with the
highest score, then the highest colour, then the first in nauty's canonical order.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels import (
    inlined,
    kernel,
    subroutine,
)
from ..matrix import NEGATIVE, SUPPORT, Integers, Masks, masks_with_ones
from .graph import SignedGraph
from .invariants import (
    column_scores,
    entries_of,
    is_connected,
    order_by_scores,
    pair_hash,
    product_hash,
    refine,
    row_types,
    sharp_scores,
)
from .orbits import keep_one_per_orbit
from .twins import find_twins, representative, twin_symmetries

# What invariants say about a design, where they cannot give its group order.
_REJECTED, _NEEDS_GROUP, _NEEDS_TIE_BREAK = 0, -1, -2
_NEVER_HIGHEST = -(2**62)


@dataclass(frozen=True)
class Nodes:
    """Designs of one size, with their groups."""

    masks: Masks
    orders: list[int]
    generators: Integers  # those of design i are the rows from starts[i] to starts[i + 1]
    starts: Integers

    def __len__(self) -> int:
        return len(self.masks)

    def part(self, start: int, stop: int) -> "Nodes":
        return Nodes(
            self.masks[start:stop],
            self.orders[start:stop],
            self.generators,
            self.starts[start : stop + 1],
        )


@dataclass(frozen=True)
class Pools:
    """Each node's extension columns: those of node i run from starts[i] to starts[i + 1]."""

    columns: Masks
    starts: Integers


@dataclass(frozen=True)
class Children:
    nodes: Nodes
    parents: Integers
    new_column_orbits: list[int]  # how many columns the child's group can move to the last place


@subroutine
def _triple_products(design: Masks) -> Masks:
    columns = len(design)
    products = np.empty((columns * (columns - 1) * (columns - 2) // 6, 2), np.int64)
    index = 0
    for a in range(columns):
        for b in range(a):
            for c in range(b):
                products[index, SUPPORT] = (
                    design[a, SUPPORT] & design[b, SUPPORT] & design[c, SUPPORT]
                )
                products[index, NEGATIVE] = (
                    design[a, NEGATIVE] ^ design[b, NEGATIVE] ^ design[c, NEGATIVE]
                )
                index += 1
    return products


@inlined
def _scores_highest(
    design: Masks, triples: Masks, scores: Integers, support: int, negative: int, gains: Integers
) -> bool:
    """Whether no old column would outscore the new one: `column_scores`, incrementally."""
    own = index = 0
    for a in range(len(design)):
        gains[a] = pair_hash(design[a, SUPPORT], support)
        own += gains[a]
        for b in range(a):
            over_pair = 0
            for c in range(b):
                value = product_hash(
                    triples[index, SUPPORT] & support, triples[index, NEGATIVE] ^ negative
                )
                index += 1
                gains[c] += value
                over_pair += value
            gains[a] += over_pair
            gains[b] += over_pair
            own += over_pair
    rival = 0
    for column in range(len(design)):
        rival = max(rival, scores[column] + gains[column])
    return own >= rival


@kernel
def _candidates(
    parents: Masks,
    rows: int,
    generators: Integers,
    generator_starts: Integers,
    pool: Masks,
    pool_starts: Integers,
    canonical_only: bool,
    whole: bool,
) -> tuple[Masks, Integers]:
    """One column per orbit of each parent's group, less those that the scores rule out."""
    chosen = np.empty((pool_starts[-1] - pool_starts[0], 2), np.int64)
    owners = np.empty(len(chosen), np.int64)
    gains = np.empty(parents.shape[1], np.int64)
    count = 0
    for index in range(len(parents)):
        if pool_starts[index] == pool_starts[index + 1]:
            continue
        design = parents[index]
        twins = find_twins(design, rows)
        triples, scores = _triple_products(design), column_scores(design)
        if whole:
            scores[0] = _NEVER_HIGHEST
        first = count
        for place in range(pool_starts[index], pool_starts[index + 1]):
            support, negative = pool[place, SUPPORT], pool[place, NEGATIVE]
            if representative(support, negative, twins) != (support, negative):
                continue
            if canonical_only and not _scores_highest(
                design, triples, scores, support, negative, gains
            ):
                continue
            chosen[count, SUPPORT], chosen[count, NEGATIVE], owners[count] = (
                support,
                negative,
                index,
            )
            count += 1
        own_generators = generators[generator_starts[index] : generator_starts[index + 1]]
        if len(own_generators) and count > first + 1:
            count = first + keep_one_per_orbit(
                chosen[first:count], design, rows, own_generators, twins
            )
    return chosen[:count], owners[:count]


@kernel
def _judge(
    designs: Masks, rows: int, canonical_only: bool, whole: bool
) -> tuple[Integers, Integers]:
    """Each design's group order or verdict, and its scores."""
    count, columns, _ = designs.shape
    verdicts = np.empty(count, np.int64)
    all_scores = np.empty((count, columns), np.int64)
    labels = np.empty(columns, np.int64)
    for index in range(count):
        scores = colours = sharp_scores(designs[index], whole)
        rigid = order_by_scores(designs[index], scores, labels)
        if not rigid:
            types, repeats = row_types(entries_of(designs[index], rows))
            _, colours, discrete = refine(types, repeats, scores)
            rigid = discrete and is_connected(designs[index])
        order = 2 * twin_symmetries(designs[index], rows)
        verdict = int(order) if rigid and order < 2.0**53 else _NEEDS_GROUP
        for column in range(columns):
            all_scores[index, column] = scores[column]
            if canonical_only and column < columns - 1 and verdict != _REJECTED:
                rival, own = (scores[column], colours[column]), (scores[-1], colours[-1])
                if rival > own:
                    verdict = _REJECTED
                elif rival == own:
                    verdict = _NEEDS_TIE_BREAK
        verdicts[index] = verdict
    return verdicts, all_scores


def _with_groups(designs: Masks, rows: int, canonical_only: bool, whole: bool) -> Children:
    """The accepted designs; `parents` holds their places in `designs`."""
    held = masks_with_ones(designs, rows) if whole else designs
    verdicts, scores = _judge(held, rows, canonical_only, whole)
    orders: list[int] = verdicts.tolist()
    orbit_sizes = [1] * len(designs)
    generator_counts = np.zeros(len(designs), np.int64)
    all_generators: list[list[int]] = []
    for index in np.flatnonzero(verdicts < 0).tolist():
        graph = SignedGraph(entries_of(held[index], rows), scores[index])
        order, generators, orbits = graph.symmetries()
        if orders[index] == _NEEDS_TIE_BREAK and not graph.is_last_column_canonical(orbits):
            verdicts[index] = _REJECTED
            continue
        orders[index], orbit_sizes[index] = order, orbits.count(orbits[-1])
        generator_counts[index] = len(generators)
        all_generators += generators
    accepted = np.flatnonzero(verdicts != _REJECTED)
    places = accepted.tolist()
    nodes = Nodes(
        designs[accepted],
        [orders[place] >> whole for place in places],
        np.array(all_generators, np.int64).reshape(-1, held.shape[1]),
        np.concatenate([[0], generator_counts[accepted].cumsum()]),
    )
    return Children(nodes, accepted, [orbit_sizes[place] for place in places])


def nodes_of(designs: Masks, rows: int, whole: bool = False) -> Nodes:
    """Work out the group of each design."""
    return _with_groups(designs, rows, False, whole).nodes


def children_of(
    parents: Nodes, pools: Pools, rows: int, canonical_only: bool, whole: bool = False
) -> Children:
    """One child per orbit of extensions.

    With `canonical_only`, each class comes from just one parent. That is only sound when every
    parent is extended; otherwise the caller must deduplicate by canonical form.
    """
    columns, owners = _candidates(
        masks_with_ones(parents.masks, rows) if whole else parents.masks,
        rows,
        parents.generators,
        parents.starts,
        pools.columns,
        pools.starts,
        canonical_only,
        whole,
    )
    designs = np.concatenate([parents.masks[owners], columns[:, np.newaxis]], axis=1)
    accepted = _with_groups(designs, rows, canonical_only, whole)
    return Children(accepted.nodes, owners[accepted.parents], accepted.new_column_orbits)
