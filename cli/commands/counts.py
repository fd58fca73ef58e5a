"""The `counts` command."""

from json import loads
from typing import TYPE_CHECKING

from .. import options as opt
from ..output import print_json, print_table

if TYPE_CHECKING:
    from cpsat_omars.records import Enumeration, Level


_MARKS = {"partial": "*", "unfinished": "…", "failed": "!"}


_ENDINGS = {"signs": "†", "orthogonality": "†", "zero_patterns": "‡"}


_LEGEND = """\
* partial   … unfinished   ! failed verification
◇ a strong OMARS design   # one that also estimates the full second-order regression
† no further orthogonal column   ‡ not even a zero pattern"""


def counts(db: opt.Db = opt.DEFAULT_DB, json: opt.Json = False) -> None:
    """Print the stored counts, laid out like the paper's table."""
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
        table.append([problem.rows, problem.zeros_text, *marked, _scope_note(search)])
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
        problem.whole and "whole designs",
        not problem.has_usual_row_limit and f"at most {problem.max_row_zeros} zeros per row",
        scope.keep and f"keep {scope.keep}",
        scope.best and f"all counted, best {scope.best} stored",
        scope.criterion and f"by {_criterion_note(scope.criterion)}",
        *(_model_note(**model) for model in loads(scope.models)),
    ]
    return "; ".join(note for note in notes if note)


def _criterion_note(record: str) -> str:
    if not record.startswith("{"):
        return record
    own = loads(record)
    return f"{own['name']} ({own['hash'][:6]})"


def _model_note(name: str, kind: str, parameters: dict[str, object], hash: str) -> str:
    values = "".join(f" {key}={value}" for key, value in parameters.items())
    return f"{kind} {name}{values} ({hash[:6]})"
