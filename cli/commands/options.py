"""The `options` command."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsat_omars.errors import InputError

from .. import options as opt
from ..judging import (
    design_document,
)
from ..output import print_json, print_table, warn

if TYPE_CHECKING:
    pass


def options(
    factors: Annotated[int, Option(help="Number of three-level factors.")],
    min_runs: Annotated[int, Option(help="Fewest runs to list.")] = 8,
    max_runs: Annotated[int, Option(help="Most runs to list.")] = 156,
    center_runs: opt.CenterRuns = 0,
    mid_runs: opt.MidRuns = None,
    json: opt.Json = False,
) -> None:
    """Compare the sizes that fit a budget."""
    from cpsat_omars.designs import shipped
    from cpsat_omars.designs.choosing import shipped_options

    if min_runs > max_runs:
        raise InputError(f"--min-runs {min_runs} is above --max-runs {max_runs}")
    found = list(shipped_options(factors, range(min_runs, max_runs + 1), center_runs, mid_runs))
    if not found or max_runs > shipped.RUNS[-1] + center_runs:
        warn(
            f"The shipped designs end at {shipped.RUNS[-1]} runs and {shipped.FACTORS[-1]} "
            "factors. `design` builds others on demand."
        )
    if json:
        print_json({"options": [design_document(each) for each in found]})
        return
    rows = []
    for each in found:
        result = each.evaluation
        efficiency, errors = result.efficiency, result.standard_errors
        precision = [efficiency and f"{efficiency.d:.1f}", efficiency and f"{efficiency.a:.1f}"]
        aliasing = [*vars(result.gm).values(), result.max.ii]
        rows.append(
            [
                result.runs,
                each.mid_runs,
                *aliasing,
                result.estimable,
                *precision,
                errors and errors.quadratic,
            ]
        )
    header = "runs,mid-runs,GM(II),GM(IQ),GM(QQ),max II,estimable,D,A,quadratic SE"
    print_table(header.split(","), rows)
