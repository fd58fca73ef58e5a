"""Excel and OpenDocument workbooks."""

import io
import re
from collections.abc import Iterator
from functools import reduce

from .cells import Row, as_cell
from .limits import MAX_SHEET_CELLS, check_cells
from .source import foreign_parser, open_archive

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _check_extent(data: bytes, source: str) -> None:
    """A sheet loads as a full rectangle, so one far-off cell could exhaust the memory."""
    with open_archive(data, source) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                cells = _FILLED_CELL.findall(archive.read(name))
                letters = max((cell[0] for cell in cells), key=lambda t: (len(t), t), default=b"")
                columns = reduce(lambda total, letter: 26 * total + letter - 64, letters, 0)
                rows = max((int(cell[1]) for cell in cells), default=0)
                check_cells(source, rows * columns, MAX_SHEET_CELLS)


def sheets(data: bytes, source: str) -> Iterator[tuple[str, list[Row]]]:
    """The name and rows of each visible worksheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with foreign_parser(source, "workbook"):
        if data.startswith(_ZIP):
            _check_extent(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = [
            (sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    for name, grid in grids:
        rows = [(line, [as_cell(value) for value in row]) for line, row in enumerate(grid, 1)]
        yield f"{source}, sheet {name}", rows
