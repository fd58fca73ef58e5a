"""Narrowing an ancestor's solutions by a model's plain linear constraints, before the solver.

This only removes columns that break a constraint. If any rule is not plain, what remains has yet
to be judged.
"""

from typing import Any

import numpy as np

from ..engines.formulation import KnownColumnFormulation
from ..matrix import Masks
from .linear_rules import meet_rules


def _items(field: Any) -> list[int]:
    """Iterating a repeated field ends in a C++ exception, which costs more than its items."""
    return list(map(field.__getitem__, range(len(field))))


def screen(formulation: KnownColumnFormulation, first: int, columns: Masks) -> tuple[Masks, bool]:
    """The columns that no plain linear constraint from number `first` on rules out.

    And whether those are all the constraints.
    """
    constraints, own = formulation.cp.proto.constraints, formulation.variables
    variables: list[int] = []
    coefficients: list[int] = []
    rules: list[tuple[int, int, int]] = []
    is_exact = len(formulation.cp.proto.variables) == own
    for index in range(first, len(constraints)):
        constraint = constraints[index]
        if not constraint.has_linear() or len(constraint.enforcement_literal):
            is_exact = False
            continue
        linear = constraint.linear
        used, domain = _items(linear.vars), _items(linear.domain)
        is_plain = bool(domain) and (not used or (min(used) >= 0 and max(used) < own))
        if is_plain:
            variables += used
            coefficients += _items(linear.coeffs)
            rules.append((len(variables), domain[0], domain[-1]))
        is_exact &= is_plain and len(domain) == 2
    # The formulation makes its variables kind by kind: zero, plus and minus.
    terms = *np.divmod(np.array(variables, np.int64), formulation.problem.rows), coefficients
    table = np.array(rules, np.int64).reshape(-1, 3)
    return columns[meet_rules(columns, np.array(terms, np.int64), table)], is_exact
