"""The `aliases` command."""

from .. import options as opt
from ..output import print_json, print_table
from ..reading import experiment, say_how_it_was_read


def aliases(
    design: opt.FileOrId,
    top: opt.Top = 10,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    factor_table: opt.FactorTable = None,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """List the most correlated interactions."""
    from cpsat_omars.lab.assignment import aliased_pairs

    coded = experiment(design, db, 0, factors, ignore, factor_table=factor_table)
    say_how_it_was_read(coded)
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
