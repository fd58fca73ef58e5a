"""The `evaluate` command."""

from typing import TYPE_CHECKING

from .. import options as opt
from ..inputs import experiment
from ..judging import (
    dsd_evaluation,
    print_dsd_comparison,
    print_evaluation,
)
from ..output import print_json

if TYPE_CHECKING:
    pass


def evaluate(
    design: opt.FileOrId,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    center_runs: opt.CenterRuns = 0,
    dsd: opt.Dsd = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Judge a design in a file, or a stored one folded over."""
    import cpsat_omars

    coded = experiment(design, db, center_runs, factors, ignore)
    result = cpsat_omars.evaluate(coded.matrix, coded.names)
    compared = {"dsd": dsd_evaluation(coded.matrix)} if dsd else {}
    if json:
        columns = {"columns_used": coded.names, "columns_ignored": coded.ignored}
        print_json({**vars(result), **columns, **compared})
        return
    print(f"Factors: {', '.join(coded.names)}")
    if coded.ignored:
        print(f"Left out: {', '.join(f'{name} ({why})' for name, why in coded.ignored.items())}")
    print_evaluation(result)
    if dsd:
        print_dsd_comparison(result, compared["dsd"])
