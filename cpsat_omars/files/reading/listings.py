"""Bracketed listings, as Python, NumPy, GAP, MATLAB, Mathematica and Sage print them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...errors import InputError
from ..cells import DASHES, Row
from .limits import check_shape
from .table import Table, table_from_rows

_START = re.compile(
    r"[\[{]\s*[\[({]\s*[-+]?\d|(?:^|[=(])[ \t]*\[\s*[-+]?\d[\d.]*[\s,;]+[-+]?\d", re.MULTILINE
)
_COMMENT = re.compile(r"(?:#|%|//).*")
_CALL = re.compile(r"\b[A-Za-z_][\w.]{0,40}\(|\bdtype\s*=\s*[\w.'\"]+")
_TOKEN = re.compile(r"\.\.\.[ \t]*\n|[\[\]{}(),;\n]|[^\s\[\]{}(),;]+")
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_DEEPEST = 20


@dataclass
class _Bracket:
    closer: str
    line: int
    starts_line: bool
    inner: list["_Bracket"] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)  # of its own cells, cut at `;` and line ends

    @property
    def cells(self) -> list[str]:
        return [cell for _, cells in self.rows for cell in cells]


def is_listing(text: str) -> bool:
    return bool(_START.search(_COMMENT.sub("", text[:100_000].translate(DASHES))))


def _parse(text: str, source: str) -> list[_Bracket]:
    text = _CALL.sub(lambda call: "(" * call[0].endswith("("), _COMMENT.sub("", text))
    stack = [_Bracket("", 1, False)]
    line, previous, row_ended = 1, "\n", True
    for match in _TOKEN.finditer(text.translate(DASHES)):
        token, top = match[0], stack[-1]
        if token in _CLOSERS:
            stack.append(_Bracket(_CLOSERS[token], line, previous == "\n"))
            top.inner.append(stack[-1])
            if len(stack) > _DEEPEST:
                raise InputError(f"{source}, line {line}: brackets nest past {_DEEPEST} deep")
        elif token in _CLOSERS.values():
            if token != stack.pop().closer:
                raise InputError(f"{source}, line {line}: this {token} closes nothing")
        elif top.closer and token == "...":
            raise InputError(f"{source}, line {line}: the listing is abridged with ...")
        elif top.closer and (token == previous == "," or token[-1] not in ",;\n"):
            if row_ended or not top.rows:
                top.rows.append((line, []))
            top.rows[-1][1].append("" if token == "," else token)
            check_shape(source, len(top.rows), len(top.rows[-1][1]))
            row_ended = False
        row_ended |= token in ";\n"
        line += token.endswith("\n")
        previous = token
    if len(stack) > 1:
        raise InputError(f"{source}, line {stack[-1].line}: a bracket is never closed")
    return stack[0].inner


def _matrices(bracket: _Bracket, source: str) -> Iterator[list[Row]]:
    if not bracket.inner:
        if len(bracket.rows) > 1:
            yield bracket.rows
        return
    rows = [_unwrapped(inner) for inner in bracket.inner]
    is_matrix = bracket.closer != ")" or not bracket.cells
    if is_matrix and len(rows) > 1 and all(_is_row(row, bracket) for row in rows):
        yield [(row.line, row.cells) for row in rows]
    else:
        for inner in bracket.inner:
            yield from _matrices(inner, source)


def _unwrapped(bracket: _Bracket) -> _Bracket:
    while bracket.closer == ")" and len(bracket.inner) == 1 and not bracket.cells:
        bracket = bracket.inner[0]
    return bracket


def _is_row(bracket: _Bracket, outer: _Bracket) -> bool:
    """A long row may wrap over lines, but MATLAB's {[…;…], […;…]} holds matrices."""
    in_cell_array = (outer.closer, bracket.closer) == ("}", "]")
    return not bracket.inner and not (in_cell_array and len(bracket.rows) > 1)


def read_listing(text: str, source: str) -> list[Table]:
    matrices: list[list[Row]] = []
    last_row_line = -1
    for bracket in _parse(text, source):
        one_row = bracket.closer == "]" and not bracket.inner and len(bracket.rows) == 1
        if one_row and bracket.starts_line:  # Sage brackets each row by itself
            if bracket.line != last_row_line + 1:
                matrices.append([])
            matrices[-1] += bracket.rows
            last_row_line = bracket.line
        else:
            matrices += _matrices(bracket, source)
    return [table_from_rows(source, rows, None, "line") for rows in matrices]
