"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

import fastexcel
import polars as pl

from dzwp_assets.sources.inbox.sheets import Cell, Row, Sheet, UnreadableError, check_size, trim

MOST_UNPACKED_BYTES = 1_000_000_000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,7})(\d{1,12})["'][^>]*(?<!/)>""")
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1904-01-01) ")  # of a cell that holds only a time


def read_workbook(raw: bytes) -> list[Sheet]:
    try:
        _check_expansion(raw)
        reader = fastexcel.read_excel(raw)
        return [Sheet(name, _rows(_columns(reader, name))) for name in reader.sheet_names]
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError),
        fastexcel.FastExcelError,
    ):
        raise UnreadableError(
            "is not a whole xlsx workbook: it is cut off, damaged or still being written"
        ) from None


def _check_expansion(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED_BYTES:
            raise UnreadableError(
                f"unpacks to {size:,} bytes, over the limit of {MOST_UNPACKED_BYTES:,}"
            )
        for part in archive.infolist():
            with archive.open(part) as content:
                _check_extent(content)


def _check_extent(content: IO[bytes]) -> None:
    """A sheet is loaded as a full rectangle, so one stray far cell could take all memory."""
    rows = columns = 0
    tail = b""
    while chunk := content.read(1 << 22):
        if cells := _FILLED_CELL.findall(tail + chunk):
            rows = max(rows, *(int(row) for row in {row for _, row in cells}))
            columns = max(columns, *map(_column_number, {column for column, _ in cells}))
            check_size(rows, columns)
        tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _columns(reader: fastexcel.ExcelReader, name: str) -> list[list[Cell]]:
    """fastexcel gives a column one type, so each cell's own is pieced together from three."""

    def load(dtype: Any) -> fastexcel.ExcelSheet:
        return reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

    texts, errors = load("string").to_arrow_with_errors()
    # Text never reads as a boolean, and a number always does.
    typed = zip(
        pl.DataFrame(texts), *(load(t).to_polars() for t in ("float", "boolean")), strict=True
    )
    columns = [list(map(_cell, *(series.to_list() for series in column))) for column in typed]
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        columns[column][row] = "#ERROR!"
    return columns


def _cell(text: str | None, number: float | None, truth: bool | None) -> Cell:
    if number is not None and truth is not None and text not in ("true", "false"):
        return number
    return _DAY_ZERO.sub("", trim(text)) if text else ""


def _rows(columns: list[list[Cell]]) -> Iterator[Row]:
    return enumerate(zip(*columns, strict=True), 1)
