"""What is past a limit is refused before it is parsed."""

import io
import os
import zipfile

import polars as pl
import pytest

from dzwp_assets.sources.inbox.formats import sheets, workbooks
from dzwp_assets.sources.inbox.formats.opening import MOST_BYTES
from dzwp_assets.sources.inbox.formats.sheets import MOST_ROWS
from dzwp_assets.sources.inbox.ingest import files
from solver import InputError
from tests.dzwp_assets.sources.inbox.clean import ORDERS, cells, workbook


def test_bytes(box):
    os.truncate(box.put("t.csv", ORDERS), MOST_BYTES + 1)
    assert box.open().faults() == ["t.csv: over the limit of 200,000,000 bytes; split it"]


def test_rows_of_text(box):
    assert "over the limit of 1,048,576 rows" in box.fault(ORDERS + "x\n" * MOST_ROWS)


def test_rows_of_parquet(box):
    file = io.BytesIO()
    pl.select(order_id=pl.repeat(1, MOST_ROWS + 1)).write_parquet(file)
    assert "over the limit of 1,048,576 rows" in box.fault(file.getvalue(), "t.parquet")


def test_cells_of_a_sheet(box, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_CELLS", 35)
    assert "4 rows by 9 columns is over the limit" in box.fault(workbook(t=cells(ORDERS)), "t.xlsx")


def test_unpacked_size_of_a_workbook(box, monkeypatch):
    book = workbook(t=cells(ORDERS))
    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(book)).infolist())
    monkeypatch.setattr(workbooks, "MOST_UNPACKED_BYTES", size - 1)
    assert f"unpacks to {size:,} bytes, over the limit" in box.fault(book, "t.xlsx")


def test_number_of_files(box, monkeypatch):
    monkeypatch.setattr(files, "MOST_FILES", 1)
    box.put("a.csv", "")
    with pytest.raises(InputError, match="over the limit of 1 files"):
        box.read("").faults()
