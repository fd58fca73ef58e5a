"""The cell limit of workbooks, and MATLAB's oldest format."""

import io
import struct
import zipfile

import numpy as np
import openpyxl
import oracles
import pytest
import scipy.io

from cpsat_omars import OmarsError, read_designs
from cpsat_omars.files.reading import workbooks

DESIGN = oracles.paley_conference(5)[:, :4]


def ods_cell(value=None, repeat=1):
    content = "" if value is None else f'office:value-type="float" office:value="{value}"'
    return f'<table:table-cell table:number-columns-repeated="{repeat}" {content}/>'


def ods_row(cells, repeat=1):
    return f'<table:table-row table:number-rows-repeated="{repeat}">{cells}</table:table-row>'


def write_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_the_empty_padding_of_an_ods_is_not_counted(tmp_path):
    rows = [ods_row("".join(map(ods_cell, row)) + ods_cell(repeat=16380)) for row in DESIGN]
    padding = ods_row(ods_cell(repeat=16384), 1048570)
    ((_, design),) = read_designs(write_ods(tmp_path / "a.ods", "".join(rows) + padding))
    assert np.array_equal(design, DESIGN)


@pytest.mark.parametrize(
    "rows",
    [
        ods_row(ods_cell(1, 1000), 5001),
        ods_row(ods_cell(repeat=999) + ods_cell(1)) + ods_row("", 9000) + ods_row(ods_cell(1)),
    ],
    ids=["repeated", "far"],
)
def test_a_vast_ods_is_refused_before_it_is_loaded(tmp_path, monkeypatch, rows):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    with pytest.raises(OmarsError, match="limit of 5,000,000 cells"):
        read_designs(write_ods(tmp_path / "a.ods", rows))


def test_a_vast_xlsb_is_refused_before_it_is_loaded(tmp_path):
    row, number = struct.pack("<BBI13x", 0, 17, 9000), struct.pack("<BBIId", 5, 16, 999, 0, 1.0)
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.bin", b"\x91\x01\x00" + row + number)
    with pytest.raises(OmarsError, match="limit of 5,000,000 cells"):
        read_designs(tmp_path / "a.xlsb")


def test_a_sheet_that_no_scan_measured_is_held_to_the_limit(monkeypatch):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.cell(10, 10, 1)
    book.save(file)
    monkeypatch.setattr(workbooks, "sheet_extents", lambda archive: [])
    monkeypatch.setattr(workbooks, "MAX_SHEET_CELLS", 99)
    with pytest.raises(OmarsError, match="limit of 99 cells"):
        list(workbooks.sheets(file.getvalue(), "a"))


def test_mat_version_4_in_both_byte_orders_and_text_named_mat(tmp_path):
    scipy.io.savemat(tmp_path / "little.mat", {"n": 6.0, "W": DESIGN * 1.0}, format="4")
    big = struct.pack(">5i2s24d", 1000, 6, 4, 0, 2, b"W", *DESIGN.ravel(order="F"))
    (tmp_path / "big.mat").write_bytes(big)
    np.savetxt(tmp_path / "text.mat", DESIGN)
    for name in ("little", "big", "text"):
        ((_, design),) = read_designs(tmp_path / f"{name}.mat")
        assert np.array_equal(design, DESIGN)
    (tmp_path / "cut.mat").write_bytes(big[:-9])
    with pytest.raises(OmarsError, match="not a readable MATLAB file"):
        read_designs(tmp_path / "cut.mat")
