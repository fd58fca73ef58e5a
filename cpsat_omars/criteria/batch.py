"""The criteria of many weighing designs' foldovers at once, from their bit masks."""

import numpy as np

from ..kernels import kernel, popcount, signed_sum, subroutine
from ..matrix import Floats, Integers, Masks, fold_over, unpack
from .aliasing import BLOCKS, DECIMALS, MEASURES
from .efficiency import is_estimable

_AAC, _RMS, _GM, _MAX = range(4)
NOT_STRONG, STRONG, STRONG_AND_ESTIMABLE = range(3)


@subroutine
def _add(sums: Integers, first: int, second: int, covariance: int) -> None:
    low, high = min(first, second), max(first, second)
    sums[low, high, 0] += abs(covariance)
    sums[low, high, 1] += covariance * covariance
    sums[low, high, 2] = max(sums[low, high, 2], abs(covariance))


@subroutine
def _summarise(sums: Integers, scales: Floats, entries: int, out: Floats) -> None:
    """Whole-number sums per denominator make the result independent of the column order."""
    absolute = square = largest = 0.0
    for low in range(len(scales)):
        for high in range(low, len(scales)):
            if sums[low, high, 0]:
                scale = scales[low] * scales[high]
                absolute += sums[low, high, 0] / np.sqrt(scale)
                square += sums[low, high, 1] / scale
                largest = max(largest, sums[low, high, 2] / np.sqrt(scale))
                sums[low, high, 0] = sums[low, high, 1] = sums[low, high, 2] = 0
    if entries:
        out[_AAC], out[_RMS] = absolute / entries, np.sqrt(square / entries)
        out[_GM] = np.sqrt(out[_AAC] * out[_RMS])
        out[_MAX] = largest


@kernel
def _criteria(designs: Masks, rows: int, out: Floats, strong: Integers) -> None:
    count, columns, _ = designs.shape
    weight = popcount(designs[0, 0, 0])
    pairs = columns * (columns - 1) // 2
    # An interaction's variance is its number of non-zeros. The last scale is a quadratic effect's.
    fewest = max(2 * weight - rows, 0)
    quadratic = weight - fewest + 1
    scales = np.empty(quadratic + 1)
    for kind in range(quadratic):
        scales[kind] = fewest + kind
    scales[quadratic] = weight * (rows - weight) / rows
    sums = np.zeros((quadratic + 1, quadratic + 1, 3), np.int64)
    products = np.empty((pairs, 3), np.int64)
    for index in range(count):
        design = designs[index]
        pair, all_vary, aliased = 0, True, 0
        for a in range(columns):
            for b in range(a):
                support, negative = design[a, 0] & design[b, 0], design[a, 1] ^ design[b, 1]
                kind = popcount(support) - fewest
                all_vary &= support != 0
                for other in range(pair):
                    covariance = signed_sum(
                        support & products[other, 0], negative ^ products[other, 1]
                    )
                    aliased |= covariance
                    _add(sums, kind, products[other, 2], covariance)
                products[pair, 0], products[pair, 1], products[pair, 2] = support, negative, kind
                pair += 1
        _summarise(sums, scales, all_vary * pairs * (pairs - 1) // 2, out[index, :, 0])
        for pair in range(pairs):
            for column in range(columns):
                covariance = signed_sum(products[pair, 0] & design[column, 0], products[pair, 1])
                aliased |= covariance
                _add(sums, products[pair, 2], quadratic, covariance)
        _summarise(sums, scales, (all_vary and weight < rows) * pairs * columns, out[index, :, 1])
        for pair in range(pairs):
            _add(sums, quadratic, quadratic, rows * popcount(products[pair, 0]) - weight * weight)
        _summarise(sums, scales * rows, (weight < rows) * pairs, out[index, :, 2])
        strong[index] = all_vary and not aliased and weight < rows


def batch_criteria(designs: Masks, rows: int) -> tuple[Floats, Integers]:
    """The values by (design, measure, block), NaN where undefined; and each design's strength."""
    values = np.full((len(designs), len(MEASURES), len(BLOCKS)), np.nan)
    strong = np.zeros(len(designs), np.int64)
    if len(designs):
        _criteria(designs, rows, values, strong)
    for index in np.flatnonzero(strong):
        if is_estimable(fold_over(unpack(designs[index], rows))):
            strong[index] = STRONG_AND_ESTIMABLE
    return values.round(DECIMALS), strong
