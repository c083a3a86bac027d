"""This module writes tables as xlsx, CSV or Parquet, so that no text is read as a formula."""

from collections.abc import Mapping
from datetime import date
from io import BytesIO
from typing import Any

import polars as pl
import polars.selectors as cs
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from solver import InputError

# An apostrophe gets one too, so that dropping the first always gives the text back.
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r\n'])"
_WIDEST = 60


def spreadsheets(name: str, tables: Mapping[str, pl.DataFrame], kind: str) -> dict[str, bytes]:
    """Return files by name: a workbook with a sheet for each table, or a file for each table."""
    if kind == "xlsx":
        return {f"{name}.xlsx": _workbook(tables)}
    write = {"csv": _csv, "parquet": _parquet}[kind]
    return {f"{name}-{title}.{kind}": write(table) for title, table in tables.items()}


def _csv(table: pl.DataFrame) -> bytes:
    guarded = table.with_columns(cs.string().str.replace(_FORMULA_START, "'${1}"))
    return guarded.write_csv(include_bom=True).encode()


def _parquet(table: pl.DataFrame) -> bytes:
    table.write_parquet(file := BytesIO())
    return file.getvalue()


def _workbook(tables: Mapping[str, pl.DataFrame]) -> bytes:
    with Workbook(file := BytesIO(), {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        for title, table in tables.items():
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, table.columns, heading)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), table.width - 1)
            for number, column in enumerate(table):
                values = column.to_list()
                longest = max(len(str(value)) for value in [column.name, *values])
                style = book.add_format({"num_format": _number_format(column.dtype)})
                sheet.set_column(number, number, min(longest + 4, _WIDEST), style)
                for row, value in enumerate(values, start=1):
                    if value is not None and _write(sheet, row, number, value):
                        raise InputError(
                            f"row {row:,} of {title} ({column.name}) is past a workbook's limits; "
                            "use --format csv or parquet"
                        )
    return file.getvalue()


def _number_format(kind: pl.DataType) -> str:
    if isinstance(kind, pl.Decimal):
        return f"#,##{0:.{kind.scale}f}"
    formats = {pl.String: "@", pl.Date: "yyyy-mm-dd"}
    return next((style for base, style in formats.items() if kind == base), "General")


def _write(sheet: Worksheet, row: int, column: int, value: Any) -> int:
    """Write one cell, and return zero if the whole value was written.

    Text needs ``write_string``, because the general ``write`` would take some text for a formula.
    """
    if isinstance(value, str):
        return sheet.write_string(row, column, value)
    if isinstance(value, date):
        return sheet.write_datetime(row, column, value)
    return sheet.write(row, column, value)
