"""Evaluating linear constraints on columns that are bit masks."""

import numpy as np

from ..kernels import bit, kernel
from ..matrix import NEGATIVE, SUPPORT, Flags, Integers, Masks

_KIND, _ROW, _COEFFICIENT = range(3)  # the rows of `terms`
_END, _LEAST, _MOST = range(3)  # the columns of `rules`


@kernel
def meet_rules(columns: Masks, terms: Integers, rules: Integers) -> Flags:
    """A term counts if its row's entry is of its kind: 0 for zero, 1 for plus and 2 for minus.

    A rule bounds the sum of the terms from the end of the rule before to its own.
    """
    fits, by_kind = np.empty(len(columns), np.bool_), np.empty(3, np.int64)
    for index in range(len(columns)):
        support, negative = columns[index, SUPPORT], columns[index, NEGATIVE]
        by_kind[0], by_kind[1], by_kind[2] = ~support, support ^ negative, negative
        fit, rule, start = True, 0, 0
        while fit and rule < len(rules):
            total = 0
            for term in range(np.uint64(start), np.uint64(rules[rule, _END])):
                rows = by_kind[np.uint64(terms[_KIND, term])]
                total += terms[_COEFFICIENT, term] * bit(rows, terms[_ROW, term])
            fit = rules[rule, _LEAST] <= total <= rules[rule, _MOST]
            rule, start = rule + 1, rules[rule, _END]
        fits[index] = fit
    return fits
