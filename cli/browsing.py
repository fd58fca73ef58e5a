"""Commands that read the catalogue."""

from json import loads
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsat_omars.errors import InputError
from cpsat_omars.problem import Problem

from . import options as opt
from .evaluating import print_aliasing
from .output import print_json, print_matrix, print_table, warn

if TYPE_CHECKING:
    from cpsat_omars.records import Enumeration, Level

_MARKS = {"partial": "*", "unfinished": "…", "failed": "!"}
_ENDINGS = {"signs": "†", "orthogonality": "†", "zero_patterns": "‡"}
_LEGEND = """\
* partial   … unfinished   ! failed verification
◇ a strong OMARS design   # one that also estimates the full second-order regression
† no further orthogonal column   ‡ not even a zero pattern"""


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


def show(design_id: opt.DesignId, db: opt.Db = opt.DEFAULT_DB, json: opt.Json = False) -> None:
    """Print a stored design, its criteria and where it came from."""
    from cpsat_omars import open_catalogue

    with open_catalogue(db) as catalogue:
        design = catalogue.get(design_id)
    rows, columns = design.matrix.shape
    if json:
        print_json({"rows": rows, "columns": columns, **vars(design)})
        return
    print(f"{design.id}: {rows} rows, {columns} columns, {design.zeros} zeros per column\n")
    print_matrix(design.matrix)
    print()
    print_aliasing(design)
    print()
    facts = {"group order": design.group_order, "strong": design.strong, **design.provenance}
    for name, value in facts.items():
        if value is not None and value not in ([], {}):
            print(f"{name}: {value}")


def export(
    design_id: opt.DesignId,
    output: opt.Output,
    foldover: Annotated[bool, Option("--foldover", help="Write the OMARS design.")] = False,
    center_runs: opt.CenterRuns = 0,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write a stored design in coded levels."""
    if center_runs and not foldover:
        raise InputError("--center-runs needs --foldover")
    from cpsat_omars import fold_over, open_catalogue
    from cpsat_omars.files.writing.writers import write_designs

    with open_catalogue(db) as catalogue:
        design = catalogue.get(design_id)
    matrix = fold_over(design.matrix, center_runs) if foldover else design.matrix
    write_designs([matrix], output, overwrite=force)
    if json:
        print_json({"id": design.id, "file": output, "rows": len(matrix)})
    else:
        print(f"Wrote {len(matrix)} rows and {matrix.shape[1]} columns to {output}")


def counts(db: opt.Db = opt.DEFAULT_DB, json: opt.Json = False) -> None:
    """Print the stored class counts, laid out like the paper's table."""
    from cpsat_omars import open_catalogue

    with open_catalogue(db) as catalogue:
        searches = catalogue.enumerations()
    if json:
        print_json({"enumerations": searches})
        return
    widest = max((lv.columns for s in searches for lv in s.levels if lv.classes), default=2)
    sizes = range(2, widest + 1)
    table = []
    for search in searches:
        cells = {level.columns: _count_cell(search, level) for level in search.levels}
        problem = search.scope.problem
        marked = [cells.get(size, "") for size in sizes]
        table.append([problem.rows, problem.zeros, *marked, _scope_note(search)])
    print_table(["rows", "zeros", *map(str, sizes), ""], table)
    print(_LEGEND)


def _count_cell(search: "Enumeration", level: "Level") -> str:
    if not level.classes and level.complete:
        return ""
    strong = "#" if level.strong_estimable else "◇" if level.strong else ""
    is_last = level.classes and not any(
        other.classes for other in search.levels if other.columns > level.columns
    )
    ending = _ENDINGS.get(search.ending or "", "") if is_last else ""
    return f"{level.classes}{_MARKS.get(level.status, '')}{strong}{ending}"


def _scope_note(search: "Enumeration") -> str:
    scope, problem = search.scope, search.scope.problem
    notes = [
        problem.max_row_zeros != problem.zeros and f"at most {problem.max_row_zeros} zeros per row",
        scope.keep and f"keep {scope.keep}",
        scope.best and f"all counted, best {scope.best} stored",
        *(_model_note(**model) for model in loads(scope.models)),
    ]
    return "; ".join(note for note in notes if note)


def _model_note(name: str, kind: str, parameters: dict[str, object], hash: str) -> str:
    values = "".join(f" {key}={value}" for key, value in parameters.items())
    return f"{kind} {name}{values} ({hash[:6]})"


COMMANDS: opt.Commands = {"rank": rank, "show": show, "export": export, "counts": counts}
