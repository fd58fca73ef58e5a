"""Writers for coded designs. The file's suffix chooses the format."""

import json
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...criteria.terms import default_names
from ...errors import InputError
from ...matrix import Matrix, as_matrix
from .output import check_target, replacing
from .spreadsheets import Grid, write_csv, write_xlsx

_MAX_SHEETS = 1_000


def _grid(design: Matrix) -> Grid:
    return [default_names(design.shape[1]), *design.tolist()]


def _of_one_size(designs: list[Matrix]) -> list[Matrix]:
    if len({design.shape for design in designs}) > 1:
        raise InputError("this format holds designs of one size only: write .csv or .json")
    return designs


def _oapackage_text(designs: list[Matrix]) -> str:
    rows, columns = designs[0].shape
    lines = [f"{columns} {rows} {len(designs)}"]
    for index, design in enumerate(designs, 1):
        lines += [str(index), *(" ".join(map(str, row)) for row in design.tolist())]
    return "\n".join([*lines, "-1", ""])


def _write_xlsx(path: Path, designs: list[Matrix]) -> None:
    if len(designs) > _MAX_SHEETS:
        raise InputError(f"a workbook holds at most {_MAX_SHEETS:,} designs: write .csv or .json")
    write_xlsx(path, {f"Design {n}": _grid(design) for n, design in enumerate(designs, 1)})


def _write_json(path: Path, designs: list[Matrix]) -> None:
    entries = [{"matrix": design.tolist()} for design in designs]
    path.write_text(json.dumps(entries[0] if len(entries) == 1 else {"designs": entries}) + "\n")


def _write_npy(path: Path, designs: list[Matrix]) -> None:
    with path.open("wb") as file:
        np.save(file, designs[0] if len(designs) == 1 else np.stack(_of_one_size(designs)))


def graph6(design: Matrix) -> str:
    """The paper's signed graph. Vertices 2i and 2i + 1 are plus and minus; rows come first."""
    rows, columns = design.shape
    size = 2 * (rows + columns)
    swap = np.array([[0, 1], [1, 0]], np.uint8)
    edges = np.kron(np.eye(rows + columns, dtype=np.uint8), swap)
    edges[2 * rows :, : 2 * rows] = np.kron(design.T > 0, 1 - swap) + np.kron(design.T < 0, swap)
    bits = edges[np.tril_indices(size, -1)]
    sextets = np.pad(bits, (0, -len(bits) % 6)).reshape(-1, 6) @ (1 << np.arange(5, -1, -1))
    order = [size] if size < 63 else [63, size >> 12, size >> 6 & 63, size & 63]
    return bytes(value + 63 for value in [*order, *sextets.tolist()]).decode()


_WRITERS: dict[str, Callable[[Path, list[Matrix]], object]] = {
    ".csv": lambda path, designs: write_csv(path, map(_grid, designs)),
    ".tsv": lambda path, designs: write_csv(path, map(_grid, designs), "\t"),
    ".xlsx": _write_xlsx,
    ".json": _write_json,
    ".npy": _write_npy,
    ".oa": lambda path, designs: path.write_text(_oapackage_text(_of_one_size(designs))),
    ".g6": lambda path, designs: path.write_text("".join(f"{graph6(d)}\n" for d in designs)),
}


def check_design_target(path: Path, overwrite: bool) -> None:
    check_target(path, overwrite)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell the format of {path}: end it in {', '.join(_WRITERS)}")


def write_designs(
    designs: Sequence[ArrayLike], path: str | PathLike[str], overwrite: bool = False
) -> None:
    """Write coded designs as .csv, .tsv, .xlsx, .json, .npy, .oa or .g6."""
    target = Path(path)
    check_design_target(target, overwrite)
    if not len(designs):
        raise InputError("there is no design to write")
    with replacing(target, overwrite) as scratch:
        _WRITERS[target.suffix.lower()](scratch, [as_matrix(design) for design in designs])
