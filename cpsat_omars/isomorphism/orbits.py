"""Orbits of extension columns under a parent's symmetries."""

import numpy as np

from ..kernels import ZERO, scramble, subroutine
from ..matrix import Integers, Masks
from .twins import Twins, representative, row_patterns


@subroutine
def _row_action(design: Masks, rows: int, generator: Integers) -> tuple[Integers, int]:
    """Where a symmetry of the columns sends each row, and which rows it negates."""
    moved = np.empty_like(design)
    for column in range(len(design)):
        support, target = design[column, 0], generator[column] // 2
        moved[target, 0] = support
        moved[target, 1] = design[column, 1] ^ (support if generator[column] & 1 else 0)
    before, flipped_before = row_patterns(moved, rows)
    after, flipped_after = row_patterns(design, rows)
    targets = np.zeros(rows, np.int64)
    taken = negated = 0
    for row in range(rows):
        for target in range(rows):
            same = before[row, 0] == after[target, 0] and before[row, 1] == after[target, 1]
            if same and not taken >> target & 1:
                taken |= 1 << target
                targets[row] = target
                negated |= ((flipped_before >> row ^ flipped_after >> target) & 1) << row
                break
    return targets, negated


@subroutine
def _slot(table: Integers, columns: Masks, support: int, negative: int) -> int:
    """The column's place in an open-addressing table of indices, or the free place for it."""
    slot = scramble(scramble(support) ^ negative) % len(table)
    while table[slot] >= 0 and (
        columns[table[slot], 0] != support or columns[table[slot], 1] != negative
    ):
        slot = (slot + 1) % len(table)
    return slot


@subroutine
def _root(leaders: Integers, index: int) -> int:
    while leaders[index] != index:
        leaders[index] = leaders[leaders[index]]
        index = leaders[index]
    return index


@subroutine
def keep_one_per_orbit(
    columns: Masks, design: Masks, rows: int, generators: Integers, twins: Twins
) -> int:
    """Move the first column of each orbit to the front, and return the number of orbits."""
    table = np.full(2 * len(columns) + 1, -1, np.int64)
    for index in range(len(columns)):
        table[_slot(table, columns, columns[index, 0], columns[index, 1])] = index
    leaders = np.arange(len(columns))
    for number in range(len(generators)):
        targets, negated = _row_action(design, rows, generators[number])
        for index in range(len(columns)):
            source = columns[index, 0]
            signs = (columns[index, 1] ^ negated) & source
            support = negative = ZERO
            for row in range(rows):
                support |= (source >> row & 1) << targets[row]
                negative |= (signs >> row & 1) << targets[row]
            support, negative = representative(support, negative, twins)
            image = table[_slot(table, columns, support, negative)]
            if image >= 0:  # a missing image is an engine's fault, which double counting reports
                first, second = _root(leaders, index), _root(leaders, image)
                leaders[max(first, second)] = min(first, second)
    count = 0
    for index in range(len(columns)):
        if leaders[index] == index:
            columns[count, 0], columns[count, 1] = columns[index, 0], columns[index, 1]
            count += 1
    return count
