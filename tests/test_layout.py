"""The library's layers are those that docs/method.md lists."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "cpsat_omars"


def documented_layers():
    section = (ROOT / "docs" / "method.md").read_text().partition("## Layout")[2]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return re.findall(r"`(\w+)`", " ".join(cells))


def imported_layers(node, depth):
    """What a module imports when it runs, in functions too."""
    if isinstance(node, ast.ImportFrom) and node.level == depth:
        yield node.module.partition(".")[0]
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_layers(child, depth)


def test_imports_run_one_way():
    layers = documented_layers()
    edges = set()
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        parts = file.relative_to(PACKAGE).with_suffix("").parts
        targets = imported_layers(ast.parse(file.read_text()), len(parts))
        edges |= {(parts[0], target) for target in targets}
    assert ("search", "catalogue") in edges
    assert not [edge for edge in edges if layers.index(edge[0]) < layers.index(edge[1])]
