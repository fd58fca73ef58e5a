"""Changes that keep a design a weighing design."""

from typing import NamedTuple

import numpy as np

from ...kernels import lean, popcount, scramble
from ...matrix import Integers, Masks

_WINDOW = 40  # rows searched for one switch
_MOST_ITEMS = 2_048
MOST_SWITCHES = 24


class PlacedPieces(NamedTuple):
    """The pieces' columns, shifted to their rows of the design."""

    columns: Masks  # (all columns of all pieces, 2, words)
    starts: Integers  # where each piece's columns begin
    rows: Masks  # (pieces, words): the rows that each piece fills
    choices: Integers  # per piece, its signed columns (2c or 2c + 1): the factors' ones first


class Switches(NamedTuple):
    """Room for finding switches. An item changes one or two rows of a column."""

    window: Integers
    hashes: Integers
    items: (
        Integers  # the change of hash; then twice a row and its new entry; the next in its bucket
    )
    buckets: Integers
    found: Integers  # pairs of items


def new_switches(rows: int) -> Switches:
    shapes = [rows, (_MOST_ITEMS, 6), 2 * _MOST_ITEMS, (MOST_SWITCHES, 2)]
    return Switches(np.arange(rows), *(np.zeros(shape, np.int64) for shape in shapes))


@lean
def draw(random: Integers, count: int) -> int:
    """A whole number below `count`, from a counter that `random` holds."""
    random[0] += 1
    return scramble(scramble(random[0]) ^ random[1]) * count >> 44


@lean
def place_column(design: Masks, placed: PlacedPieces, piece: int, factor: int) -> None:
    if factor < len(design):
        choice = placed.choices[placed.starts[piece] + factor]
        for word in range(design.shape[2]):
            support, negative = (
                placed.columns[choice // 2, 0, word],
                placed.columns[choice // 2, 1, word],
            )
            others = ~placed.rows[piece, word]
            negative ^= support * (choice & 1)
            design[factor, 0, word] = design[factor, 0, word] & others | support
            design[factor, 1, word] = design[factor, 1, word] & others | negative


@lean
def exchange(
    design: Masks, placed: PlacedPieces, piece: int, first: int, second: int, signs: int
) -> None:
    """Swap two of a piece's columns and negate either. Doing it twice undoes it, signs swapped."""
    a, b = placed.starts[piece] + first, placed.starts[piece] + second
    placed.choices[a], placed.choices[b] = (
        placed.choices[b] ^ signs >> 1,
        placed.choices[a] ^ signs & 1,
    )
    place_column(design, placed, piece, first)
    place_column(design, placed, piece, second)


@lean
def _entry(design: Masks, factor: int, row: int) -> int:
    word, bit = row >> 6, row & 63
    return int((design[factor, 0, word] >> bit & 1) - 2 * (design[factor, 1, word] >> bit & 1))


@lean
def _set_entry(design: Masks, factor: int, row: int, value: int) -> None:
    word, bit = row >> 6, row & 63
    design[factor, 0, word] = design[factor, 0, word] & ~(1 << bit) | int(value != 0) << bit
    design[factor, 1, word] = design[factor, 1, word] & ~(1 << bit) | int(value < 0) << bit


@lean
def _list_items(design: Masks, factor: int, room: Switches, random: Integers) -> int:
    """Ways to negate one or two entries of a column, or to move one of its zeros."""
    rows, window = len(room.window), room.window
    zeros = rows
    for word in range(design.shape[2]):
        zeros -= popcount(design[factor, 0, word])
    size = min(rows, _WINDOW)
    full = 0
    for place in range(size):
        pick = place + draw(random, rows - place)
        window[place], window[pick] = window[pick], window[place]
        key = row_zeros = 0
        for other in range(len(design)):
            entry = _entry(design, other, window[place]) if other != factor else 1
            key += entry * (other != factor) * (scramble(other ^ random[1]) << 8 ^ scramble(other))
            row_zeros += entry == 0
        room.hashes[place] = key
        full |= int(row_zeros >= zeros) << place
    count = 0
    for a in range(size):
        old_a = _entry(design, factor, window[a])
        for b in range(size):
            old_b = _entry(design, factor, window[b])
            if not old_b or (b > a if old_a else full >> b & 1):
                continue
            for new_a in (-1, 1):
                if new_a == old_a or count == _MOST_ITEMS:
                    continue
                new_b = -old_b if old_a else 0
                change = (new_a - old_a) * room.hashes[a] + (a != b) * (
                    new_b - old_b
                ) * room.hashes[b]
                item = room.items[count]
                item[0], item[1], item[2], item[3], item[4] = (
                    change,
                    window[a],
                    new_a,
                    window[b],
                    new_b,
                )
                count += 1
    return count


@lean
def find_switches(design: Masks, factor: int, room: Switches, random: Integers) -> int:
    """Pairs of items whose changes to the inner products cancel, so the column stays orthogonal."""
    items, buckets = room.items, room.buckets
    count = _list_items(design, factor, room, random)
    for bucket in range(len(buckets)):
        buckets[bucket] = -1
    found = 0
    for item in range(count):
        bucket = abs(items[item, 0]) >> 9 & len(buckets) - 1
        other = item if items[item, 0] == 0 else buckets[bucket]  # an item may cancel by itself
        items[item, 5], buckets[bucket] = buckets[bucket], item
        while other >= 0:
            first, second = items[other, 1], items[other, 3]
            clash = items[item, 1] in (first, second) or items[item, 3] in (first, second)
            if items[other, 0] == -items[item, 0] and (other == item or not clash):
                room.found[found, 0], room.found[found, 1] = item, other
                found += 1
                if found == MOST_SWITCHES:
                    return found
                break
            other = items[other, 5]
    return found


@lean
def apply_switch(design: Masks, factor: int, room: Switches, number: int) -> None:
    for item in room.found[number]:
        _set_entry(design, factor, room.items[item, 1], room.items[item, 2])
        _set_entry(design, factor, room.items[item, 3], room.items[item, 4])
