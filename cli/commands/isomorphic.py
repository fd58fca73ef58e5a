"""The `isomorphic` command."""

from .. import options as opt
from ..inputs import matrix_of
from ..output import exit_if, print_json


def isomorphic(
    first: opt.FileOrId,
    second: opt.FileOrId,
    whole: opt.Whole = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Print permutations that turn one design into another."""
    from cpsat_omars import find_isomorphism

    (one, is_whole), (other, is_whole_too) = matrix_of(first, db), matrix_of(second, db)
    mapping = find_isomorphism(one, other, whole=whole or is_whole or is_whole_too)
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
