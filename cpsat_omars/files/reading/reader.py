"""The one reader: it knows a format by its content, and by its suffix where that is not enough."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ...errors import InputError, ReadingWarning
from . import arrays, oapackage
from .delimited import delimited_rows, is_sign_text, sign_rows
from .json_documents import json_tables, parse_json
from .layout import find_tables, is_data
from .listings import is_listing, read_listing
from .source import decode, read_bytes
from .table import Table
from .workbooks import is_workbook, sheets

PathName = str | PathLike[str]
_FOLDER_SUFFIXES = (
    ".csv .tsv .txt .dat .json .jsonl .oa .npy .npz .mat .m .g .gap .xlsx .xlsm .xlsb .xls .ods"
)
_R_INDEX = re.compile(r"\[(\d*),(\d*)\]")


def parse_tables(data: bytes, source: str, expect_one: bool = False) -> list[Table]:
    if data.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy(data, source)
    if source.lower().endswith(".mat") and arrays.is_mat(data):
        return arrays.read_mat(data, source)
    if data.startswith(oapackage.BINARY_MAGIC):
        return oapackage.read_binary(data, source)
    if is_workbook(data):
        archived = arrays.read_npz(data, source) if data.startswith(b"PK") else None
        if archived is not None:
            return archived
        return [
            table
            for name, rows in sheets(data, source)
            for table in find_tables(rows, name, "row", expect_one)
        ]
    return _text_tables(decode(data, source), source, expect_one)


def _text_tables(text: str, source: str, expect_one: bool) -> list[Table]:
    suffix = Path(source).suffix.lower()
    if suffix == ".oa":
        return oapackage.read_text(text, source)
    if suffix in (".json", ".jsonl") or text.lstrip().startswith(("{", "[")):
        try:
            return list(json_tables(parse_json(text), source))
        except ValueError as error:
            if suffix in (".json", ".jsonl"):
                raise InputError(f"{source} is not valid JSON: {error}") from error
    if "[,1]" in text:
        text = _from_r_console(text, source)
    if is_listing(text):
        return read_listing(text, source)
    if is_sign_text(text):
        return find_tables(sign_rows(text, source), source, "line", expect_one)
    rows = delimited_rows(text, source, lambda cells: len(cells) > 1 and is_data(cells))
    return find_tables(rows, source, "line", expect_one)


def _from_r_console(text: str, source: str) -> str:
    if re.search(r"^[ \t]*\[,(?!1\])\d+\]", text, re.MULTILINE):
        raise InputError(f"{source}: R wrapped this matrix; save it with write.csv instead")
    return _R_INDEX.sub(lambda index: index[1] or f"V{index[2]}", text)


def read_tables(path: PathName, expect_one: bool = False) -> list[Table]:
    """Every matrix in a file. Where there are several, their sources are numbered."""
    tables = parse_tables(read_bytes(Path(path)), str(path), expect_one)
    if not tables:
        raise InputError(f"{path} holds no matrix")
    if len(tables) == 1:
        return tables
    return [replace(t, source=f"{t.source}, design {n}") for n, t in enumerate(tables, 1)]


def read_table(path: PathName, number: int | None = None) -> Table:
    """The only matrix in a file, or the one with this number, counted from 1."""
    tables = read_tables(path, expect_one=number is None)
    if number is None and len(tables) > 1:
        raise InputError(f"{path} holds {len(tables)} matrices: choose one, as in {path}#1")
    if number is not None and not 1 <= number <= len(tables):
        raise InputError(f"{path} holds {len(tables)} matrices, so there is no number {number}")
    return tables[(number or 1) - 1]


def files_in(paths: Iterable[PathName]) -> Iterator[Path]:
    """The paths, with each folder replaced by the design files below it."""
    for path in map(Path, paths):
        if not path.is_dir():
            yield path
            continue
        visible = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        ]
        known = [file for file in visible if file.suffix.lower() in _FOLDER_SUFFIXES.split()]
        if not known:
            raise InputError(f"the folder {path} holds no file that ends in {_FOLDER_SUFFIXES}")
        if skipped := sorted(set(visible) - set(known)):
            message = f"skipped {len(skipped)} files of other types in {path}, such as {skipped[0]}"
            warnings.warn(message, ReadingWarning, stacklevel=2)
        yield from known
