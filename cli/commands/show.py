"""The `show` command."""

from .. import options as opt
from ..judging import print_aliasing
from ..output import print_json, print_matrix, span


def show(design_id: opt.DesignId, db: opt.Db = opt.DEFAULT_DB, json: opt.Json = False) -> None:
    """Print a stored design, its criteria and its origin."""
    from cpsat_omars import open_catalogue

    with open_catalogue(db) as catalogue:
        design = catalogue.get(design_id)
    rows, columns = design.matrix.shape
    if json:
        print_json({"rows": rows, "columns": columns, **vars(design)})
        return
    zeros = span((design.matrix == 0).sum(axis=0).tolist())
    kind = "runs" if design.whole else "rows"
    print(f"{design.id}: {rows} {kind}, {columns} columns, {zeros} zeros per column\n")
    print_matrix(design.matrix)
    print()
    print_aliasing(design)
    print()
    facts = {"group order": design.group_order, "strong": design.strong, **design.provenance}
    for name, value in facts.items():
        if value is not None and value not in ([], {}):
            print(f"{name}: {value}")
