"""From arguments to the library's objects."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsat_omars.errors import InputError
from cpsat_omars.problem import Problem

if TYPE_CHECKING:
    from cpsat_omars import SearchOptions
    from cpsat_omars.matrix import Matrix


def search_options(solver_parameters: list[str] | None = None, **options: Any) -> "SearchOptions":
    from cpsat_omars import SearchOptions

    parameters = {}
    for item in solver_parameters or []:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"write a solver parameter as name=value, not {item!r}")
        parameters[name.strip()] = value.strip()
    return SearchOptions(solver_parameters=parameters, **options)


def weighing_design(name: str, db: Path, max_row_zeros: int | None) -> tuple["Matrix", Problem]:
    from cpsat_omars import open_catalogue
    from cpsat_omars.criteria.conditions import problem_of

    with open_catalogue(db) as catalogue:
        design = catalogue.get(name)
    limit = design.max_row_zeros if max_row_zeros is None else max_row_zeros
    return design.matrix, problem_of(design.matrix, limit)
