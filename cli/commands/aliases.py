"""The `aliases` command."""

from typing import TYPE_CHECKING

from .. import options as opt
from ..inputs import experiment
from ..output import print_json, print_table

if TYPE_CHECKING:
    pass


def aliases(
    design: opt.FileOrId,
    top: opt.Top = 10,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """List the most correlated interactions."""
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
