"""Commands that run searches."""

from collections.abc import Iterator
from contextlib import contextmanager
from json import loads
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsat_omars.problem import Problem

from . import options as opt
from .inputs import search_options
from .output import exit_if, print_json, print_statistics, print_table, progress_bar, warn

if TYPE_CHECKING:
    from cpsat_omars.records import Enumeration, Level
    from cpsat_omars.search.options import Progress


@contextmanager
def search_progress() -> Iterator["Progress"]:
    with progress_bar("Enumerating") as update:

        def show(levels: list["Level"], fraction: float) -> None:
            update(fraction, f"{sum(level.classes for level in levels):,} classes")

        yield show


def enumerate_command(
    rows: opt.Rows,
    zeros: opt.Zeros = None,
    weight: opt.Weight = None,
    columns: opt.LastColumns = None,
    max_row_zeros: opt.MaxRowZeros = None,
    keep: opt.Keep = None,
    best: opt.Best = None,
    model: opt.Models = None,
    engine: opt.EngineName = "cpsat",
    workers: opt.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    ] = None,
    reuse: opt.Reuse = True,
    symmetry_breaking: opt.SymmetryBreaking = True,
    solver_param: opt.SolverParameters = None,
    stats: Annotated[bool, Option("--stats", help="Show the solver's statistics.")] = False,
    time_limit: opt.TimeLimit = None,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Classify weighing designs, column by column. Resumes what is stored."""
    problem = Problem.of(rows, zeros=zeros, weight=weight, max_row_zeros=max_row_zeros)
    from cpsat_omars import enumerate_designs

    options = search_options(
        solver_param,
        engine=engine,
        workers=workers,
        scheduler=scheduler,
        reuse=reuse,
        symmetry_breaking=symmetry_breaking,
        time_limit=time_limit,
    )
    with search_progress() as progress:
        result = enumerate_designs(
            problem,
            db,
            columns=columns,
            keep=keep,
            best=best,
            models=model or (),
            options=options,
            progress=progress,
        )
    if stats and not json:
        print_statistics(result.statistics)
    _show_enumeration(result, json)


def _show_enumeration(result: "Enumeration", json: bool) -> None:
    from cpsat_omars.records import Status

    reason = result.ending and result.ending.explanation
    if json:
        print_json(
            {
                **vars(result.scope.problem),
                "keep": result.scope.keep or None,
                "best": result.scope.best or None,
                "models": loads(result.scope.models),
                "levels": result.levels,
                "ending": result.ending and {"code": result.ending, "reason": reason},
                "timed_out": result.timed_out,
                "statistics": result.statistics,
                "caveat": result.caveat,
            }
        )
    else:
        print_table(
            ["columns", "classes", "status", "verified"],
            [[lv.columns, lv.classes, lv.status, lv.verified] for lv in result.levels],
            title=f"Weighing designs with {result.scope.problem}",
        )
        print(f"{sum(level.classes for level in result.levels):,} classes in all.")
        if reason:
            print(f"No further column: {reason}.")
    if result.timed_out:
        warn("The time limit was reached. Run the command again to resume.")
    failed = [level.columns for level in result.levels if level.status == Status.FAILED]
    if failed:
        warn(f"The double count fails at {failed[0]} columns: from there on, counts are wrong.")
    if result.caveat:
        warn(result.caveat)
    exit_if(failed)


def recall(
    rows: opt.Rows,
    columns: opt.Columns,
    keep: Annotated[
        list[str], Option(help="A retention for the last step, or a schedule. Repeatable.")
    ],
    zeros: opt.Zeros = None,
    weight: opt.Weight = None,
    max_row_zeros: opt.MaxRowZeros = None,
    top: Annotated[
        list[int] | None, Option(help="N for the top-N recall. Repeatable. Default: 1, 5 and 10.")
    ] = None,
    engine: opt.EngineName = "cpsat",
    workers: opt.Workers = None,
    plot: Annotated[Path | None, Option(help="Draw the result as PNG, SVG or PDF.")] = None,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Measure what a partial enumeration finds of the complete level."""
    problem = Problem.of(rows, zeros=zeros, weight=weight, max_row_zeros=max_row_zeros)
    from cpsat_omars import SearchOptions, measure_recall

    if plot:
        from cpsat_omars.reporting import plots

        plots.check_plot_target(plot, force)
    top = sorted(set(top or [1, 5, 10]))
    options = SearchOptions(engine=engine, workers=workers)
    with search_progress() as progress:
        results = [
            measure_recall(problem, columns, each, db, top=top, options=options, progress=progress)
            for each in keep
        ]
    if plot:
        plots.save(plots.recall_bars(results), plot, force)
    if json:
        print_json({"retentions": results})
        return
    print_table(
        ["keep", "parents", "classes", "coverage", *(f"top {count}" for count in top)],
        [
            [r.keep, r.parents, r.classes, *(f"{v:.1%}" for v in (r.coverage, *r.recall.values()))]
            for r in results
        ],
        title=f"Against all {results[0].complete_classes:,} classes with {columns} columns",
    )


COMMANDS: opt.Commands = {"enumerate": enumerate_command, "recall": recall}
