"""The `plot` command."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsat_omars.errors import InputError

from .. import options as opt
from ..inputs import experiment
from ..output import print_written

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    kind: Annotated[str, Argument(help="heatmap, violin, histogram, colormap or efficiency.")],
    output: opt.Output,
    design: Annotated[
        str | None, Argument(metavar="[FILE|ID]", help="The design; none for efficiency.")
    ] = None,
    runs: Annotated[int | None, Option(help="For efficiency: the shipped designs' runs.")] = None,
    mid_runs: opt.MidRuns = None,
    center_runs: opt.CenterRuns = 0,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Draw a plot as PNG, SVG or PDF."""
    from cpsat_omars.reporting import plots

    plots.check_plot_target(output, force)
    if kind == "efficiency" and runs is not None and design is None:
        figure = _efficiency_plot(runs, center_runs or runs % 2, mid_runs)
    elif kind in plots.DESIGN_PLOTS and design is not None and runs is None:
        coded = experiment(design, db, center_runs, factors, ignore)
        figure = plots.DESIGN_PLOTS[kind](coded.matrix, coded.names)
    else:
        raise InputError(
            f"plot {', '.join(plots.DESIGN_PLOTS)} of a design, or efficiency with --runs"
        )
    plots.save(figure, output, force)
    print_written(output, json)


def _efficiency_plot(runs: int, center_runs: int, mid_runs: int | None) -> "Figure":
    from cpsat_omars.designs import shipped
    from cpsat_omars.designs.choosing import shipped_options
    from cpsat_omars.designs.goal import Goal
    from cpsat_omars.reporting.plots import efficiencies

    best = []
    for factors in shipped.FACTORS:
        found = shipped_options(factors, [runs], center_runs, mid_runs)
        if estimable := [each.evaluation for each in found if each.evaluation.estimable]:
            best.append(min(estimable, key=Goal().sort_key))
    if not best:
        raise InputError(f"no such shipped design of {runs} runs is estimable")
    return efficiencies(best)
