"""The defining conditions of OMARS and strong OMARS designs."""

import numpy as np

from ..matrix import Matrix
from .model_matrix import interactions, quadratics, second_order, second_order_names

_EXAMPLES = 5


def _some(faults: list[str]) -> list[str]:
    hidden = len(faults) - _EXAMPLES
    return faults if hidden <= 0 else [*faults[:_EXAMPLES], f"and {hidden} more of that kind"]


def omars_faults(design: Matrix, names: list[str]) -> list[str]:
    """The conditions that the design breaks, and where. Empty for an OMARS design."""
    main = design.astype(np.float64)
    levels = []
    for name, column in zip(names, design.T, strict=True):
        if not column.any():
            levels.append(f"{name} never leaves its middle level")
        elif column.all():
            levels.append(f"{name} is never at its middle level")
    balance = [
        f"{name} is not balanced: its coded levels add up to {total:g}"
        for name, total in zip(names, main.sum(axis=0), strict=True)
        if total
    ]
    among_main = np.triu(main.T @ main, 1)
    orthogonality = [
        f"main effects {names[a]} and {names[b]} are not orthogonal "
        f"(inner product {among_main[a, b]:g})"
        for a, b in np.argwhere(among_main)
    ]
    with_second_order = main.T @ second_order(design)
    effects = second_order_names(names)
    clearness = [
        f"main effect {names[a]} is not orthogonal to {effects[b]} "
        f"(inner product {with_second_order[a, b]:g})"
        for a, b in np.argwhere(with_second_order)
    ]
    return _some(levels) + _some(balance) + _some(orthogonality) + _some(clearness)


def has_clear_interactions(design: Matrix) -> bool:
    """What makes an OMARS design strong: non-zero interactions, clear of all second-order terms."""
    products = interactions(design)
    gram = products.T @ products
    return bool(
        gram.diagonal().all()
        and not np.triu(gram, 1).any()
        and not (products.T @ quadratics(design)).any()
    )
