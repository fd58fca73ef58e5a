"""Rank, efficiency and standard errors of the full second-order regression."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..matrix import Floats, Matrix, as_matrix
from .terms import curved_factors, effect_factors, term_matrix


@dataclass(frozen=True)
class Efficiency:
    """In per cent. G takes the largest leverage among the design's own runs."""

    d: float
    a: float
    g: float


@dataclass(frozen=True)
class StandardErrors:
    """Means per effect type, in units of the error's standard deviation."""

    main: float
    interaction: float | None
    quadratic: float


def parameter_count(design: Matrix) -> int:
    return 1 + len(design.T) + len(effect_factors(design))


def regression_rank(design: Matrix) -> int:
    return int(np.linalg.matrix_rank(term_matrix(design)))


def is_estimable(design: ArrayLike) -> bool:
    """Whether a coded design, as it stands, estimates the full second-order regression."""
    matrix = as_matrix(design)
    parameters = parameter_count(matrix)
    return parameters <= len(matrix) and regression_rank(matrix) == parameters


def coefficient_variances(terms: Floats) -> Floats:
    """The diagonal of (X'X)⁻¹, for a term matrix of full column rank."""
    _, singular, right = np.linalg.svd(terms, full_matrices=False)
    variances: Floats = ((right / singular[:, np.newaxis]) ** 2).sum(axis=0)
    return variances


def efficiency(design: Matrix) -> Efficiency:
    """For a design whose full regression is estimable."""
    terms = term_matrix(design)
    runs, parameters = terms.shape
    left, singular, _ = np.linalg.svd(terms, full_matrices=False)
    return Efficiency(
        d=100 * float(np.exp(2 * np.log(singular).mean())) / runs,
        a=100 * parameters / (runs * float((singular**-2).sum())),
        g=100 * parameters / (runs * float((left**2).sum(axis=1).max())),
    )


def standard_errors(design: Matrix) -> StandardErrors:
    """For a design whose full regression is estimable."""
    factors, squares = design.shape[1], len(curved_factors(design))
    errors = np.sqrt(coefficient_variances(term_matrix(design)))[1:]
    return StandardErrors(
        main=float(errors[:factors].mean()),
        interaction=float(errors[factors:-squares].mean()) if factors > 1 else None,
        quadratic=float(errors[-squares:].mean()),
    )
