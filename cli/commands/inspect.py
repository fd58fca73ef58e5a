"""The `inspect` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import options as opt
from ..inputs import search_options, weighing_design
from ..output import print_json, print_statistics

RowLimit = Annotated[
    int | None,
    Option("--max-row-zeros", help="Most zeros in one row. Default: the design's limit."),
]


def inspect_command(
    design: opt.FileOrId,
    model: opt.Models = None,
    max_row_zeros: RowLimit = None,
    symmetry_breaking: opt.SymmetryBreaking = True,
    solver_param: opt.SolverParameters = None,
    time_limit: opt.TimeLimit = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write the CP-SAT formulation: text for .txt, else binary."),
    ] = None,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write and solve the CP-SAT formulation of a next column."""
    from cpsat_omars.search.single.inspection import inspect_extension

    parent, problem = weighing_design(design, db, max_row_zeros)
    options = search_options(
        solver_param, symmetry_breaking=symmetry_breaking, time_limit=time_limit
    )
    found = inspect_extension(parent, problem.max_row_zeros, model or (), options, output, force)
    if json:
        print_json(found)
    else:
        print_statistics(found)
