"""Commands that take a design to the bench, and the steps that `design` shares with them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options as opt
from .inputs import experiment
from .output import print_json, print_table, warn

if TYPE_CHECKING:
    from cpsat_omars.files.columns.coding import Coded
    from cpsat_omars.lab.factors import Factor
    from cpsat_omars.lab.run_sheet import RunSheet


def sheet_document(sheet: "RunSheet") -> dict[str, Any]:
    return {
        "factor_names": [factor.name for factor in sheet.factors],
        "seed": sheet.seed,
        "assignment": sheet.assignment,
        "blocks": sheet.confounding,
    }


def print_sheet_notes(sheet: "RunSheet") -> None:
    from cpsat_omars.reporting.verdict import blocking_verdict

    if assignment := sheet.assignment:
        print()
        print_table(
            ["critical effects' correlations", "largest", "mean"],
            [[when, *vars(getattr(assignment, when)).values()] for when in ("before", "after")],
        )
        places = zip(sheet.factors, assignment.columns, strict=True)
        print("Columns:", ", ".join(f"{factor.name} {column + 1}" for factor, column in places))
    for sentence in blocking_verdict(sheet.confounding):
        print(f"\n{sentence}")
    print(f"The run order is randomised with seed {sheet.seed}.")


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
    """Write a randomised run sheet for a design that you already have."""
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


def aliases(
    design: opt.FileOrId,
    top: opt.Top = 10,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """List the most correlated interactions, and the factors that avoid them."""
    from cpsat_omars.lab.assignment import aliased_pairs

    coded = experiment(design, db, 0, factors, ignore)
    pairs, clear = aliased_pairs(coded.matrix, top)
    listed = [
        [
            *("*".join(coded.names[c] for c in both) for both in (pair.first, pair.second)),
            pair.correlation,
        ]
        for pair in pairs
    ]
    header, safe = ["first", "second", "correlation"], [coded.names[column] for column in clear]
    if json:
        print_json(
            {"pairs": [dict(zip(header, row, strict=True)) for row in listed], "clear": safe}
        )
    elif listed:
        print_table(header, listed)
        print(f"In no pair with the largest correlation: {', '.join(safe) or 'no factor'}")
    else:
        print("No two interactions are correlated.")


COMMANDS: opt.Commands = {"sheet": sheet, "aliases": aliases}
