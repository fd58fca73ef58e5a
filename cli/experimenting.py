"""Commands for experiments with constraints."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cpsat_omars.problem import Problem

from . import options as opt
from .inputs import search_options, weighing_design
from .output import print_json, print_matrix, print_statistics, print_table, progress_bar, warn

RowLimit = Annotated[
    int | None,
    Option("--max-row-zeros", help="Most zeros in one row. Default: the design's limit."),
]


def models(
    names: Annotated[
        list[str] | None, Argument(help="Model names or files. Default: all that are installed.")
    ] = None,
    json: opt.Json = False,
) -> None:
    """List the models and their parameters."""
    from cpsat_omars.constraints.loading import find_class, installed_names
    from cpsat_omars.constraints.parameters import parameters_of

    found = [find_class(name) for name in names or installed_names()]
    summaries = [(inspect.getdoc(each.model) or "").partition("\n")[0] for each in found]
    listed = [
        (each, parameters_of(each.model), text) for each, text in zip(found, summaries, strict=True)
    ]
    if json:
        entries = [
            {"name": each.name, "kind": each.kind, "parameters": parameters, "summary": summary}
            for each, parameters, summary in listed
        ]
        print_json({"models": entries})
        return
    for each, parameters, summary in listed:
        shown = [f"{p.name}={f'<{p.type}>' if p.required else p.default}" for p in parameters]
        print(f"{each.name}{':' * bool(shown)}{','.join(shown)}  ({each.kind})\n    {summary}")


def extend(
    design: opt.FileOrId,
    columns: Annotated[
        int | None, Option(help="Columns in all. Default: one more than the design has.")
    ] = None,
    model: opt.Models = None,
    find_one: Annotated[bool, Option("--find", help="Stop at one design.")] = False,
    max_row_zeros: RowLimit = None,
    top: opt.Top = 10,
    engine: opt.EngineName = "cpsat",
    solver_param: opt.SolverParameters = None,
    time_limit: opt.TimeLimit = None,
    output: opt.OptionalOutput = None,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """List the inequivalent ways to add columns to one design."""
    from cpsat_omars import extend_design
    from cpsat_omars.files.writing.writers import check_design_target, write_designs

    start, problem = weighing_design(design, db, max_row_zeros)
    options = search_options(solver_param, engine=engine, time_limit=time_limit)
    columns = start.shape[1] + 1 if columns is None else columns
    if output:
        check_design_target(output, force)
    if find_one:
        _find(
            problem, columns, output, force, json, start=start, models=model or (), options=options
        )
        return
    with progress_bar("Extending"):
        result = extend_design(
            start, columns, max_row_zeros=problem.max_row_zeros, models=model or (), options=options
        )
    if not result.complete:
        warn("The time limit was reached: there may be more.")
    if result.caveat:
        warn(result.caveat)
    if output and result.designs:
        write_designs([each.matrix for each in result.designs], output, force)
    if json:
        print_json(
            {**vars(result), "classes": len(result.designs), "designs": result.designs[:top]}
        )
        return
    print_table(
        ["class", "GM(II)", "GM(IQ)", "GM(QQ)"],
        [[each.id, *vars(each.gm).values()] for each in result.designs[:top]],
        title=f"{len(result.designs):,} inequivalent extensions to {columns} columns"
        + ("" if result.complete else " found in time"),
    )


def find(
    rows: opt.Rows,
    columns: opt.Columns,
    zeros: opt.Zeros = None,
    weight: opt.Weight = None,
    max_row_zeros: opt.MaxRowZeros = None,
    model: opt.Models = None,
    solver_param: opt.SolverParameters = None,
    time_limit: Annotated[float, Option(help="Give up after this many seconds.")] = 60,
    seed: opt.Seed = 0,
    output: opt.OptionalOutput = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """Find one design that meets the models, or rule out every class."""
    problem = Problem.of(rows, zeros=zeros, weight=weight, max_row_zeros=max_row_zeros)
    from cpsat_omars.files.writing.writers import check_design_target

    if output:
        check_design_target(output, force)
    options = search_options(solver_param, time_limit=time_limit)
    _find(problem, columns, output, force, json, models=model or (), options=options, seed=seed)


def _find(
    problem: Problem, columns: int, output: Path | None, force: bool, json: bool, **search: Any
) -> None:
    from cpsat_omars import find_design
    from cpsat_omars.files.writing.writers import write_designs

    with progress_bar("Searching"):
        finding = find_design(problem, columns, **search)
    if finding.design and output:
        write_designs([finding.design.matrix], output, force)
    if json:
        print_json(finding)
    elif finding.design:
        print(f"Found a design of the class {finding.design.id}:\n")
        print_matrix(finding.design.matrix)
    elif finding.outcome == "none_exists":
        scope = " that begins with this design" * ("start" in search)
        under = " under these models" * bool(search["models"])
        print(
            f"None exists{scope}{under}: every class with {columns} columns was ruled out, "
            f"for {problem.rows} rows, {problem.zeros} zeros per column and at most "
            f"{problem.max_row_zeros} per row."
        )
    else:
        print("None was found in time. One may still exist: try a longer --time-limit.")
    if finding.caveat:
        warn(finding.caveat)


def inspect_command(
    design: opt.FileOrId,
    model: opt.Models = None,
    max_row_zeros: RowLimit = None,
    symmetry_breaking: opt.SymmetryBreaking = True,
    solver_param: opt.SolverParameters = None,
    time_limit: opt.TimeLimit = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write the CP-SAT formulation: text for .txt, else binary."),
    ] = None,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write and solve the CP-SAT formulation of a design's next column."""
    from cpsat_omars.search.single.inspection import inspect_extension

    parent, problem = weighing_design(design, db, max_row_zeros)
    options = search_options(
        solver_param, symmetry_breaking=symmetry_breaking, time_limit=time_limit
    )
    found = inspect_extension(parent, problem.max_row_zeros, model or (), options, output, force)
    if json:
        print_json(found)
    else:
        print_statistics(found)


COMMANDS: opt.Commands = {
    "models": models,
    "extend": extend,
    "find": find,
    "inspect": inspect_command,
}
