"""From arguments to the library's objects."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsat_omars.errors import InputError
from cpsat_omars.problem import Problem

if TYPE_CHECKING:
    from cpsat_omars import Factor, SearchOptions
    from cpsat_omars.files.columns.coding import Coded
    from cpsat_omars.files.reading.table import Table
    from cpsat_omars.matrix import Matrix
    from cpsat_omars.records import StoredDesign


def search_options(solver_parameters: list[str] | None = None, **options: Any) -> "SearchOptions":
    from cpsat_omars import SearchOptions

    parameters = {}
    for item in solver_parameters or []:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"write a solver parameter as name=value, not {item!r}")
        parameters[name.strip()] = value.strip()
    return SearchOptions(solver_parameters=parameters, **options)


def _table(name: str) -> "Table | None":
    """None when the name is a design's id and no file."""
    numbered = re.fullmatch(r"(.+)#(\d{1,9})", name)
    if not Path(name).exists() and not numbered and not re.search(r"[./\\]", name):
        return None
    from cpsat_omars.files.reading.reader import read_table

    if numbered and not Path(name).exists():
        return read_table(numbered[1], int(numbered[2]))
    return read_table(name)


def _stored(name: str, db: Path) -> "StoredDesign":
    if not db.exists():
        raise InputError(f"{name} is no file, and there is no catalogue at {db} to hold that id")
    from cpsat_omars import open_catalogue

    with open_catalogue(db) as catalogue:
        return catalogue.get(name)


def matrix_of(name: str, db: Path) -> "Matrix":
    from cpsat_omars.files.columns.coding import weighing_matrix

    table = _table(name)
    return weighing_matrix(table) if table else _stored(name, db).matrix


def weighing_design(name: str, db: Path, max_row_zeros: int | None) -> tuple["Matrix", Problem]:
    from cpsat_omars.criteria.conditions import problem_of
    from cpsat_omars.files.columns.coding import weighing_matrix

    if table := _table(name):
        matrix = weighing_matrix(table)
    else:
        design = _stored(name, db)
        matrix = design.matrix
        max_row_zeros = design.max_row_zeros if max_row_zeros is None else max_row_zeros
    return matrix, problem_of(matrix, max_row_zeros)


def experiment(
    name: str,
    db: Path,
    center_runs: int = 0,
    factors: list[str] | None = None,
    ignore: list[str] | None = None,
) -> "Coded":
    """A file as it stands, or the foldover of a stored design."""
    from cpsat_omars import fold_over
    from cpsat_omars.criteria.terms import default_names
    from cpsat_omars.files.columns.coding import Coded, code_factors
    from cpsat_omars.matrix import check_width

    if table := _table(name):
        if center_runs:
            raise InputError("--center-runs is for a stored design: a file is taken as it stands")
        coded = code_factors(table, factors or (), ignore or ())
        check_width(coded.matrix)
        return coded
    if factors or ignore:
        raise InputError("--factors and --ignore choose the columns of a file")
    design = _stored(name, db)
    names = default_names(design.matrix.shape[1])
    matrix = fold_over(design.matrix, center_runs)
    return Coded(design.id, matrix, names, [[-1, 0, 1]] * len(names), {})


def designs_in(files: list[Path], add_ones: bool) -> list[tuple[str, "Matrix"]]:
    import numpy as np

    from cpsat_omars import read_designs

    designs = read_designs(files)
    return [(name, np.insert(m, 0, 1, axis=1)) for name, m in designs] if add_ones else designs


def factors_of(coded: "Coded", table: Path | None, encoding: str | None) -> "list[Factor]":
    """From the factor table, or else as the design's own file has them."""
    from cpsat_omars import Factor, read_factors

    if table:
        return read_factors(table, encoding)
    factors = []
    for name, levels, column in zip(coded.names, coded.levels, coded.matrix.T, strict=True):
        low, high = levels[0], levels[-1]
        if column.all():
            low, high = (level if isinstance(level, str) else f"{level:g}" for level in (low, high))
        factors.append(Factor(name, low, high))
    return factors
