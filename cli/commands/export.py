"""The `export` command."""

from typing import Annotated

from typer import Option

from cpsat_omars.errors import InputError

from .. import options as opt
from ..output import print_json


def export(
    design_id: opt.DesignId,
    output: opt.Output,
    foldover: Annotated[bool, Option("--foldover", help="Write the OMARS design.")] = False,
    center_runs: opt.CenterRuns = 0,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write a stored design in coded levels."""
    if center_runs and not foldover:
        raise InputError("--center-runs needs --foldover")
    from cpsat_omars import fold_over, open_catalogue
    from cpsat_omars.files.writing.writers import write_designs

    with open_catalogue(db) as catalogue:
        design = catalogue.get(design_id)
    matrix = fold_over(design.matrix, center_runs) if foldover else design.matrix
    write_designs([matrix], output, overwrite=force)
    if json:
        print_json({"id": design.id, "file": output, "rows": len(matrix)})
    else:
        print(f"Wrote {len(matrix)} rows and {matrix.shape[1]} columns to {output}")
