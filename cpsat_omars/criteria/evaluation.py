"""All criteria of one design."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..matrix import as_matrix, check_width
from .aliasing import ByPairing, aliasing
from .conditions import has_clear_interactions, omars_faults
from .efficiency import (
    Efficiency,
    StandardErrors,
    efficiency,
    parameter_count,
    regression_rank,
    standard_errors,
)
from .terms import default_names, max_estimable_factors


@dataclass(frozen=True)
class Evaluation:
    runs: int
    factors: int
    two_level_factors: int
    is_omars: bool
    is_strong: bool
    faults: list[str]
    estimable: bool
    rank: int
    parameters: int
    c_max: int
    aac: ByPairing
    rms: ByPairing
    gm: ByPairing
    max: ByPairing
    efficiency: Efficiency | None
    standard_errors: StandardErrors | None


def evaluate(design: ArrayLike, names: list[str] | None = None) -> Evaluation:
    """Judge a coded design as it stands: fold a weighing design over first."""
    matrix = check_width(as_matrix(design))
    runs, factors = matrix.shape
    faults = omars_faults(matrix, names or default_names(factors))
    rank, parameters = regression_rank(matrix), parameter_count(matrix)
    estimable = rank == parameters
    return Evaluation(
        runs=runs,
        factors=factors,
        two_level_factors=int(matrix.all(axis=0).sum()),
        is_omars=not faults,
        is_strong=not faults and has_clear_interactions(matrix),
        faults=faults,
        estimable=estimable,
        rank=rank,
        parameters=parameters,
        c_max=max_estimable_factors(runs),
        efficiency=efficiency(matrix) if estimable else None,
        standard_errors=standard_errors(matrix) if estimable else None,
        **aliasing(matrix),
    )
