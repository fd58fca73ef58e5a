"""Narrowing an ancestor's solutions by a model's plain linear constraints, before the solver.

This only removes columns that break a constraint. If any rule is not plain, the solver judges all
that remain.
"""

import numpy as np

from ..engines.formulation import ColumnFormulation
from ..matrix import Floats, Masks, unpack

_CONSTRAINTS_AT_ONCE = 24
_COLUMNS_AT_ONCE = 20_000
_EXACT_IN_FLOATS = 2**40


def _linear_rules(formulation: ColumnFormulation, first: int) -> tuple[Floats, Floats, bool]:
    """Coefficients on the (zero, plus, minus) variables, each rule's bounds, and if that is all."""
    variables = [*formulation.zero, *formulation.plus, *formulation.minus]
    places = {variable.index: place for place, variable in enumerate(variables)}
    constraints = formulation.cp.proto.constraints
    coefficients = np.zeros((len(constraints) - first, len(variables)))
    bounds: list[tuple[int, int]] = []
    is_exact = True
    for index in range(first, len(constraints)):
        constraint = constraints[index]
        if not constraint.has_linear() or len(constraint.enforcement_literal):
            continue
        linear = constraint.linear
        used = [places.get(variable, -1) for variable in linear.vars]
        weights, domain = list(linear.coeffs), list(linear.domain)
        if domain and -1 not in used and sum(map(abs, weights)) < _EXACT_IN_FLOATS:
            coefficients[len(bounds)] = np.bincount(used, weights, len(variables)) if used else 0
            bounds.append((domain[0], domain[-1]))
            is_exact &= len(domain) == 2
    is_exact &= len(bounds) == len(coefficients)
    is_exact &= len(formulation.cp.proto.variables) == formulation.variables
    return coefficients[: len(bounds)], np.array(bounds, np.float64).reshape(-1, 2), is_exact


def screen(formulation: ColumnFormulation, first: int, columns: Masks) -> tuple[Masks, bool]:
    """The columns that no plain linear constraint from number `first` on rules out.

    And whether those are all the constraints.
    """
    coefficients, bounds, is_exact = _linear_rules(formulation, first)
    survivors = []
    for start in range(0, len(columns), _COLUMNS_AT_ONCE):
        chunk = columns[start : start + _COLUMNS_AT_ONCE]
        entries = unpack(chunk, formulation.problem.rows)
        values = np.vstack([entries == 0, entries > 0, entries < 0]).T.astype(np.float64)
        for rule in range(0, len(bounds), _CONSTRAINTS_AT_ONCE):
            rules = slice(rule, rule + _CONSTRAINTS_AT_ONCE)
            sums = values @ coefficients[rules].T
            fit = ((sums >= bounds[rules, 0]) & (sums <= bounds[rules, 1])).all(axis=1)
            chunk, values = chunk[fit], values[fit]
        survivors.append(chunk)
    return np.concatenate(survivors) if survivors else columns, is_exact
