"""The `rank` command."""

from typing import Annotated

from typer import Option

from cpsat_omars.problem import Problem

from .. import options as opt
from ..output import print_json, print_table, warn


def rank(
    rows: opt.Rows,
    columns: opt.Columns,
    zeros: opt.Zeros = None,
    weight: opt.Weight = None,
    max_row_zeros: opt.MaxRowZeros = None,
    top: opt.Top = 10,
    order: Annotated[str, Option(help="The pairings whose GM decides, in turn.")] = "ii,iq,qq",
    keep: opt.Keep = None,
    model: opt.Models = None,
    added: Annotated[
        bool, Option("--added", help="Rank the imported and concatenated designs.")
    ] = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """List the best stored designs of one size."""
    problem = Problem.of(rows, zeros=zeros, weight=weight, max_row_zeros=max_row_zeros)
    from cpsat_omars import open_catalogue

    with open_catalogue(db) as catalogue:
        ranking = catalogue.rank(
            problem, columns, top=top, order=order, keep=keep, models=model or (), added=added
        )
    level = ranking.level
    if not level.complete:
        warn(f"This level is not complete ({level.status}): a better design may exist.")
    elif model and not level.classes:
        warn("That this level is empty rests on the models being sound; `enumerate` tests them.")
    if json:
        designs = [
            {name: value for name, value in vars(design).items() if name != "matrix"}
            for design in ranking.designs
        ]
        print_json({**vars(level), "keep": ranking.scope.keep or None, "designs": designs})
        return
    print_table(
        ["rank", "id", "GM(II)", "GM(IQ)", "GM(QQ)", "max II", "strong"],
        [
            [place, design.id, *vars(design.gm).values(), design.max.ii, design.strong]
            for place, design in enumerate(ranking.designs, 1)
        ],
        title=f"{level.classes:,} classes with {columns} columns and {problem} ({level.status})",
    )
