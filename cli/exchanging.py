"""Commands on designs from files."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from . import options as opt
from .inputs import designs_in, matrix_of
from .output import exit_if, print_json, print_matrix, print_some

Files = Annotated[list[Path], Argument(help="Files or folders of designs.")]


def isomorphic(
    first: opt.FileOrId, second: opt.FileOrId, db: opt.Db = opt.DEFAULT_DB, json: opt.Json = False
) -> None:
    """Print signed row and column permutations that turn one design into another."""
    from cpsat_omars import find_isomorphism

    mapping = find_isomorphism(matrix_of(first, db), matrix_of(second, db))
    if json:
        print_json(
            {"isomorphic": bool(mapping), "rows": None, "columns": None}
            | (vars(mapping) if mapping else {})
        )
    elif mapping:
        print("Isomorphic. The second design has the first one's (minus: negated)")
        for name, places in vars(mapping).items():
            print(f"{name}:", *places)
    else:
        print("Not isomorphic.")
    exit_if(not mapping)


def canonical(
    files: Files,
    add_ones: opt.AddOnes = False,
    output: opt.OptionalOutput = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """Bring designs into canonical form."""
    from cpsat_omars import canonical_form, write_designs
    from cpsat_omars.matrix import design_id, to_text

    sources, matrices = zip(*designs_in(files, add_ones), strict=True)
    forms = [canonical_form(matrix) for matrix in matrices]
    ids = [design_id(to_text(form)) for form in forms]
    if output:
        write_designs(forms, output, force)
    entries = list(zip(sources, ids, forms, strict=True))
    if json:
        print_json({"designs": [{"source": s, "id": i, "matrix": form} for s, i, form in entries]})
        return
    for source, key, form in entries:
        print(f"{key}  {source}")
        if not output:
            print_matrix(form)


def import_command(
    files: Files,
    max_row_zeros: opt.MaxRowZeros = None,
    add_ones: opt.AddOnes = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Store weighing designs from files in the catalogue."""
    from cpsat_omars.search.levels.adding import add_designs

    added = add_designs(designs_in(files, add_ones), db, max_row_zeros)
    new = sum(each.new for each in added)
    if json:
        print_json({"new": new, "designs": added})
    else:
        print_some(
            f"Read {len(added):,} designs, {new:,} new", [f"{a.id}  {a.source}" for a in added]
        )


COMMANDS: opt.Commands = {
    "isomorphic": isomorphic,
    "canonical": canonical,
    "import": import_command,
}
