"""Deciding which columns of a table are factors, and coding them as −1, 0 and 1."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...matrix import Floats, Integers, Matrix
from ..cells import heading_key, is_missing, without_guard
from ..reading.table import Table
from .sheet_layout import factor_span

_BOOKKEEPING = re.compile(
    r"(run|row|std|standard|trial|exp|experiment|test|obs|sample)(order|number|no|nr|id)?"
    r"|order|id|index|no|nr|unnamed0|well|pattern|pttype|centerpt|intercept|seed|notes?|comments?"
    r"|rep|replicate|responses?\d*|results?\d*|blocks?\d*"
)
_GROUPING = re.compile(r"(block|plate|day|batch|group|design)(number|no|nr|id)?")
_MIDDLE_TOLERANCE = 0.01  # of the range, for levels that were rounded


@dataclass(frozen=True)
class Coded:
    source: str
    matrix: Matrix
    names: list[str]
    levels: Sequence[Sequence[float | str]]  # as the file has them
    ignored: dict[str, str]  # why each other column was left out
    table: Table | None = None
    blocks: Integers | None = None


def _counts_up(levels: Floats) -> bool:
    return len(levels) > 0 and levels[0] in (0, 1) and bool((np.diff(levels) == 1).all())


def _rounded(values: Floats) -> Floats:
    """Without the noise of a spreadsheet's arithmetic."""
    largest = np.nanmax(np.abs(values), initial=0)
    if not 1e-200 < largest < 1e200:
        return values
    return values.round(11 - int(np.log10(largest))) + 0.0


def _why_not_a_level(table: Table, column: int) -> str | None:
    """Reasons that hold for every kind of design."""
    values = table.values[:, column]
    known = values[~np.isnan(values)]
    if not len(known) and not table.column_texts(column):
        return "empty"
    if table.header and _BOOKKEEPING.fullmatch(heading_key(table.header[column])):
        return "by its name"
    levels = np.unique(known)
    if len(levels) == len(values) > 3 and _counts_up(levels):
        return "run numbers"
    if not len(known) or (2 * len(known) < len(values) and table.column_texts(column)):
        return "text"
    is_unnamed = column == 0 and table.header is not None and not table.header[0]
    return "row names" if is_unnamed and len(levels) == len(values) else None


def _labels(table: Table, column: int) -> list[str] | None:
    """The cells of a column that holds just two labels, equally often: a categorical factor."""
    if not table.column_texts(column):
        return None
    values = table.values[:, column].tolist()
    cells = [
        without_guard(table.texts.get((row, column), f"{v:g}")) for row, v in enumerate(values)
    ]
    labels = set(cells)
    is_balanced = len(labels) == 2 and 2 * cells.count(cells[0]) == len(cells)
    return cells if is_balanced and "nan" not in labels else None


def _why_not_a_factor(table: Table, column: int) -> str | None:
    if span := factor_span(table.header):
        is_added = (
            column in span
            and np.isnan(table.values[:, column]).all()
            and not table.column_texts(column)
        )
        return "empty" if is_added else None if column in span else "no factor of the run sheet"
    key = heading_key(table.name(column))
    if _labels(table, column) and not (_BOOKKEEPING.fullmatch(key) or _GROUPING.fullmatch(key)):
        return None
    if reason := _why_not_a_level(table, column):
        return reason
    values = _rounded(table.values[:, column])
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if _GROUPING.fullmatch(key) and _counts_up(levels):
        return "block numbers"
    if 2 * counts.sum() < len(values):
        return "mostly empty"
    # A factor with a mistyped level must be reported, not passed over.
    if np.sort(counts)[-3:].sum() < 0.75 * counts.sum() and not {-1, 0, 1} <= set(
        levels[counts > 1]
    ):
        return "many values"
    return None


def _require_numbers(table: Table, column: int) -> None:
    for row in np.flatnonzero(np.isnan(table.values[:, column])).tolist():
        text = table.texts.get((row, column), "")
        fault = (
            "the cell is empty or missing" if is_missing(text) else f"{text[:40]!r} is not a number"
        )
        raise InputError(f"{table.place(row, column)}: {fault}")


def weighing_matrix(table: Table) -> Matrix:
    """The entries as they stand, without row names or run numbers."""
    values = table.values
    if table.header is None and np.isin(values, (-1, 0, 1)).all():
        return np.ascontiguousarray(values, np.int8)
    ternary = [np.isin(column, (-1, 0, 1)).all() and (column < 0).any() for column in values.T]
    columns = [c for c, ok in enumerate(ternary) if ok or not _why_not_a_level(table, c)]
    if not columns:
        raise InputError(f"{table.source} has no column of -1, 0 and 1")
    kept = values[:, columns].clip(-9, 9).round(9)
    for row, place in np.argwhere(~np.isin(kept, (-1, 0, 1))).tolist():
        _require_numbers(table, columns[place])
        value = values[row, columns[place]]
        raise InputError(f"{table.place(row, columns[place])}: {value:g} is not -1, 0 or 1")
    return np.ascontiguousarray(kept, np.int8)


def _code(table: Table, column: int, table_is_coded: bool) -> tuple[Floats, Sequence[float | str]]:
    if cells := _labels(table, column):
        labels = sorted(set(cells))
        return np.where(np.array(cells) == labels[0], -1.0, 1.0), labels
    _require_numbers(table, column)
    values = _rounded(table.values[:, column])
    levels, first_rows, counts = np.unique(values, return_index=True, return_counts=True)
    if len(levels) > 3:
        usual = np.isin(levels, (-1, 0, 1)) & table_is_coded
        rarest = np.lexsort((-first_rows, counts, usual))[0]
        raise InputError(
            f"{table.place(first_rows[rarest], column)}: {levels[rarest]:g} is a fourth level. "
            "If this column is no factor, leave it out with --ignore"
        )
    if table_is_coded and np.isin(levels, (-1, 0, 1)).all():
        return values, levels.tolist()
    if len(levels) == 1:
        return np.zeros(len(values)), levels.tolist()
    coded = (values - (levels[0] / 2 + levels[-1] / 2)) / (levels[-1] / 2 - levels[0] / 2)
    for row in np.flatnonzero(np.abs(coded - coded.round()) > 2 * _MIDDLE_TOLERANCE).tolist():
        raise InputError(
            f"{table.place(row, column)}: {values[row]:g} is not midway between {levels[0]:g} and "
            f"{levels[-1]:g}. Give coded levels, or leave the column out with --ignore"
        )
    return coded.round(), levels.tolist()


def _chosen(table: Table, choices: Sequence[str]) -> list[int]:
    """Columns by name, by number from 1, or by a range of numbers such as 2-6."""
    names = [table.name(column) for column in range(table.values.shape[1])]
    columns: list[int] = []
    parts = [p for choice in choices for p in ([choice] if choice in names else choice.split(","))]
    for part in map(str.strip, parts):
        span = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part, re.ASCII)
        if names.count(part) == 1:
            columns.append(names.index(part))
        elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
            columns += range(int(span[1]) - 1, int(span[2] or span[1]))
        else:
            raise InputError(f"{table.source} has no single column {part!r}: {', '.join(names)}")
    return list(dict.fromkeys(columns))


def code_factors(table: Table, factors: Sequence[str] = (), ignore: Sequence[str] = ()) -> Coded:
    """A design in coded or real units. Without `factors`, the columns' contents decide."""
    everything = range(table.values.shape[1])
    chosen = _chosen(table, factors)
    reasons = {
        column: ("not chosen" if column not in chosen else None)
        if chosen
        else _why_not_a_factor(table, column)
        for column in everything
    } | dict.fromkeys(_chosen(table, ignore), "on request")
    columns = [column for column in chosen or everything if not reasons[column]]
    coded = [c for c in columns if np.isin(_rounded(table.values[:, c]), (-1, 0, 1)).mean() > 0.8]
    coded = [column for column in coded if (table.values[:, column] < 0).any()]
    is_coded = 2 * len(coded) > len(columns) and not factor_span(table.header)
    if is_coded and not chosen:
        for column in set(columns) - set(coded):
            levels = np.unique(table.values[:, column])
            if _counts_up(levels) and levels[0] == 1 and len(levels) > 1:
                reasons[column] = "block numbers"
                columns.remove(column)
    if not columns:
        raise InputError(
            f"{table.source} has no column with three levels: name some with --factors"
        )
    entries, found = zip(*(_code(table, column, is_coded) for column in columns), strict=True)
    return Coded(
        source=table.source,
        matrix=np.stack(entries, axis=1).astype(np.int8),
        names=[table.name(column) for column in columns],
        levels=list(found),
        ignored={table.name(column): reason for column, reason in reasons.items() if reason},
        table=table,
        blocks=_blocks(table, [column for column in everything if column not in columns]),
    )


def _blocks(table: Table, others: list[int]) -> Integers | None:
    for column in others:
        if re.fullmatch(r"blocks?(number|no|nr|id)?", heading_key(table.name(column))):
            cells = [str(cell) for cell in table.cells(column)]
            return np.unique(cells, return_inverse=True)[1] if len(set(cells)) > 1 else None
    return None
