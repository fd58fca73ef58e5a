"""Named factors with real levels, and the table that they come in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, isnan
from os import PathLike
from pathlib import Path

from ..errors import InputError
from ..files.cells import heading_key, is_missing, number, plain, without_guard, without_unit
from ..files.columns.sheet_layout import RESERVED
from ..files.reading.named_columns import Record, read_records

_HEADINGS = {
    "name": "name factor factorname factors variable parameter",
    "low": "low lower min minimum lowlevel lowerbound lowerlimit lowvalue",
    "high": "high upper max maximum highlevel upperbound upperlimit highvalue",
    "unit": "unit units",
    "type": "type kind",
}
_CATEGORICAL = ("categorical", "category", "qualitative", "nominal")
_QUANTITATIVE = ("", "continuous", "quantitative", "numeric", "numerical")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SURELY_DECIMAL = re.compile(r"[-+]?(?:0?([.,])\d+|\d+([.,])(?:\d{1,2}|\d{4,}))")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 200


@dataclass(frozen=True)
class Factor:
    """Quantitative if its levels are numbers, and categorical with two levels if they are text."""

    name: str
    low: float | str = -1.0
    high: float | str = 1.0
    unit: str = ""

    def __post_init__(self) -> None:
        texts = [
            text for text in (self.name, self.low, self.high, self.unit) if isinstance(text, str)
        ]
        if not self.name.strip() or not isnan(number(self.name)):
            raise InputError(f"a factor needs a name that is no number, not {self.name!r}")
        if any(len(text) > _LONGEST_TEXT or _CONTROL.search(text) for text in texts):
            raise InputError(
                f"a name, level or unit has control codes, or over {_LONGEST_TEXT} characters"
            )
        if heading_key(self.heading) in RESERVED:
            raise InputError(f"{self.name!r} is a column of the run sheet: rename the factor")
        if isinstance(self.low, str) != isinstance(self.high, str):
            raise InputError(
                f"{self.name} has a number and a text as levels: {self.low!r}, {self.high!r}"
            )
        if self.low == self.high:
            raise InputError(f"{self.name} has low equal to high")
        if not self.is_categorical and not (span := float(self.high) - float(self.low)) > 0:
            raise InputError(f"{self.name} has low above high")
        if not self.is_categorical and not isfinite(span):
            raise InputError(f"{self.name} needs finite levels")

    @property
    def is_categorical(self) -> bool:
        return isinstance(self.low, str)

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def level(self, code: int) -> float | str:
        if code:
            return self.high if code > 0 else self.low
        return float(f"{float(self.low) / 2 + float(self.high) / 2:.15g}")


def first_duplicate(factors: Sequence[Factor]) -> int | None:
    names = [factor.name.casefold() for factor in factors]
    return next((place for place, name in enumerate(names) if name in names[:place]), None)


def read_factors(path: str | PathLike[str], encoding: str | None = None) -> list[Factor]:
    """Read a table with the columns name, low and high, and perhaps unit and type."""
    records = read_records(
        Path(path), _HEADINGS, ("name", "low", "high"), encoding, names_matter=True
    )
    bounds = [plain(record.fields[side]) for record in records for side in ("low", "high")]
    marks = {match[1] or match[2] for match in map(_SURELY_DECIMAL.fullmatch, bounds) if match}
    factors = []
    for record in records:
        try:
            factors.append(_factor(record, marks))
        except InputError as error:
            raise InputError(f"{record.place}: {error}") from error
    if (twice := first_duplicate(factors)) is not None:
        raise InputError(f"{records[twice].place}: the name {factors[twice].name!r} is used twice")
    return factors


def _factor(record: Record, decimal_marks: set[str]) -> Factor:
    name, low, high, unit, kind = (
        " ".join(without_guard(record.fields[field]).split()) for field in _HEADINGS
    )
    if kind.lower() not in _CATEGORICAL + _QUANTITATIVE:
        raise InputError(f"the type is continuous or categorical, not {kind!r}")
    for side, text in (("low", low), ("high", high)):
        if not text or (is_missing(text) and kind.lower() not in _CATEGORICAL):
            raise InputError(f"{name or 'the factor'} has no {side} level")
    has_digits = any(re.match(r"\W*\d", text) for text in (low, high))
    if kind.lower() in _CATEGORICAL or not (has_digits or kind):
        return Factor(name, _label(low), _label(high), unit)
    if (bare := without_unit([low, high])) != [low, high]:
        unit, (low, high) = unit or plain(low).removeprefix(bare[0]).strip(), bare
    low_value, high_value = (_bound(text, decimal_marks, record.semicolons) for text in (low, high))
    return Factor(name, low_value, high_value, unit)


def _label(text: str) -> str:
    """A workbook's number 1.125 arrives as 1.125e0."""
    return text if isnan(number(text)) else text.removesuffix("e0")


def _bound(text: str, decimal_marks: set[str], semicolons: bool) -> float:
    """1,500 and 1.500 are each decimals in some countries; the table's other numbers decide."""
    if grouped := _MAYBE_THOUSANDS.fullmatch(plain(text)):
        mark = grouped[1]
        may_group = mark == "," or semicolons
        is_settled = len(decimal_marks) == 1
        is_decimal = mark in decimal_marks if is_settled else not may_group
        if not is_decimal:
            if not (is_settled and may_group):
                raise InputError(
                    f"{grouped[0]} may be thousands or decimals: write "
                    f"{grouped[0].replace(mark, '')} or {grouped[0]}0"
                )
            text = text.replace(mark, "")
    if isnan(value := number(text)):
        raise InputError(f"{text!r} is not a number. For a categorical factor, add a type column")
    return value
