"""The `sheet` command."""

from typing import TYPE_CHECKING

from .. import options as opt
from ..inputs import experiment, factors_of
from ..output import print_json, warn
from ..sheet_notes import print_sheet_notes, sheet_document

if TYPE_CHECKING:
    pass


def sheet(
    design: opt.FileOrId,
    output: opt.Output,
    factor_table: opt.FactorTable = None,
    encoding: opt.Encoding = None,
    center_runs: opt.CenterRuns = 0,
    critical: opt.Critical = None,
    blocks: opt.Blocks = 1,
    plate: opt.Plate = None,
    seed: opt.Seed = 0,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write a run sheet for a design that you have."""
    from cpsat_omars import run_sheet
    from cpsat_omars.criteria.conditions import omars_faults

    coded = experiment(design, db, center_runs)
    factors = factors_of(coded, factor_table, encoding)
    made = run_sheet(
        coded.matrix, factors, seed=seed, blocks=blocks, plate=plate, critical=critical or ()
    )
    if faults := omars_faults(coded.matrix, coded.names):
        warn(f"This is not an OMARS design: {faults[0]}")
    made.write(output, force)
    if json:
        print_json({"file": output, "runs": len(made.coded), **sheet_document(made)})
    else:
        print_sheet_notes(made)
        print(f"Wrote {len(made.coded)} runs to {output}")
