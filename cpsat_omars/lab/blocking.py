"""Splitting a foldover into blocks, for plates or days."""

from dataclasses import dataclass

import numpy as np

from ..criteria.aliasing import DECIMALS
from ..criteria.terms import second_order, second_order_names, term_matrix
from ..errors import InputError
from ..foldover import mirror_pairs
from ..matrix import Floats, Integers, Matrix

_KICKS = 150
_WORST = 5


@dataclass(frozen=True)
class Confounding:
    """Multiple correlations of effects with the blocks."""

    sizes: list[int]
    main: float  # the largest
    largest: float  # among the second-order effects
    mean: float
    worst: dict[str, float]
    estimable: bool  # the full regression, beside the block effects


def _standardised(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    result: Floats = centred / np.where(norms > 1e-9, norms, np.inf)
    return result


def block_runs(design: Matrix, count: int, random: np.random.Generator) -> Integers:
    """Each run's block, from 0. Mirror images stay together, which keeps main effects clear."""
    pairs, centre = mirror_pairs(design)
    if not 1 <= count <= len(pairs):
        raise InputError(f"blocks must be from 1 to the {len(pairs)} mirror pairs, not {count}")
    blocks = np.zeros(len(design), np.int64)
    of_pair = np.arange(len(pairs)) % count
    sizes = 2 * np.bincount(of_pair)
    effects = _standardised(second_order(design))
    fixed = np.zeros((count, effects.shape[1]))
    for run in centre:
        blocks[run] = sizes.argmin()
        sizes[blocks[run]] += 1
        fixed[blocks[run]] += effects[run]
    first, second = np.array(pairs).T
    blocks[first] = blocks[second] = _least_confounded(
        2 * effects[first], fixed, sizes, of_pair, random
    )
    return blocks


def _least_confounded(
    units: Floats, fixed: Floats, sizes: Integers, blocks: Integers, random: np.random.Generator
) -> Integers:
    """Minimise the effects' summed R² with the blocks: steepest swaps, and kicks when stuck."""
    gram, with_fixed = units @ units.T, units @ fixed.T
    distances = gram.diagonal() + gram.diagonal()[:, np.newaxis] - 2 * gram
    best, lowest = blocks, np.inf
    for _ in range(_KICKS * 100 // max(len(units), 100)):
        blocks = best.copy()
        kicked = random.permutation(len(units))[:6]
        blocks[kicked] = blocks[np.roll(kicked, 1)]
        while True:
            members = np.eye(len(sizes))[blocks]
            pull = (gram @ members + with_fixed)[:, blocks].T  # [i, j]: j with the block of i
            change = (2 * (pull - pull.diagonal()[:, np.newaxis]) + distances) / sizes[
                blocks, np.newaxis
            ]
            change = np.where(blocks == blocks[:, np.newaxis], 0, change + change.T).round(10)
            a, b = divmod(int(change.argmin()), len(units))
            if change[a, b] >= 0:
                break
            blocks[[a, b]] = blocks[[b, a]]
        total = float((((members.T @ units + fixed) ** 2).sum(axis=1) / sizes).sum())
        if total < lowest + 1e-10:
            best, lowest = blocks, total
    return best


def block_columns(blocks: Integers) -> Floats:
    """One indicator per block."""
    return np.asarray(blocks[:, np.newaxis] == np.unique(blocks), np.float64)


def confounding(design: Matrix, blocks: Integers, names: list[str]) -> Confounding:
    indicators = block_columns(blocks)
    basis = indicators / np.sqrt(indicators.sum(axis=0))
    main, second = (
        np.linalg.norm(basis.T @ _standardised(columns), axis=0).round(DECIMALS)
        for columns in (design.astype(np.float64), second_order(design))
    )
    labels = second_order_names(design, names)
    terms = np.hstack([indicators[:, 1:], term_matrix(design)])
    return Confounding(
        sizes=indicators.sum(axis=0).astype(int).tolist(),
        main=float(main.max()),
        largest=float(second.max()),
        mean=float(second.mean()),
        worst={
            labels[e]: float(second[e])
            for e in np.argsort(-second, kind="stable")[:_WORST]
            if second[e]
        },
        estimable=bool(np.linalg.matrix_rank(terms) == terms.shape[1]),
    )
