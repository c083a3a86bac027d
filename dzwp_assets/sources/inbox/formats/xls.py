"""This module reads xls workbooks, Excel's format before 2007."""

import io

import xlrd

from dzwp_assets.sources.inbox.formats.grid import Area, Grid, error_value
from dzwp_assets.sources.inbox.formats.number_formats import formatted
from dzwp_assets.sources.inbox.formats.sheets import Cell, Sheet, UnreadableError, trim


def read_xls(raw: bytes) -> list[Sheet]:
    """Return the sheets of an xls workbook. A hidden sheet has no rows."""
    try:
        book = xlrd.open_workbook(
            file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return [
            Sheet(sheet.name, (), hidden=True)
            if sheet.visibility
            else _grid(sheet).sheet(sheet.name)
            for sheet in book.sheets()
        ]
    except UnreadableError:
        raise
    except Exception:  # on a damaged file xlrd raises whatever it runs into
        raise UnreadableError(
            "is an old .xls workbook or has a password, and cannot be opened; save it as plain xlsx"
        ) from None


def _grid(sheet: xlrd.sheet.Sheet) -> Grid:
    grid = Grid()
    for index in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(index)):
            if (value := _value(cell, sheet.book, index + 1, column)) != "":
                grid.cells[index + 1][column] = value
    grid.merged = [
        Area(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells
    ]
    grid.hidden_rows = {index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden}
    grid.hidden_columns = [range(n, n + 1) for n, info in sheet.colinfo_map.items() if info.hidden]
    return grid


def _value(cell: xlrd.sheet.Cell, book: xlrd.Book, row: int, column: int) -> Cell:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        # The built-in dates of some countries have no code.
        code = (form and form.format_str) or ("d" if cell.ctype == xlrd.XL_CELL_DATE else "")
        return formatted(float(cell.value), code, bool(book.datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_value(xlrd.error_text_from_code.get(cell.value, "#N/A"), row, column)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value)).lower()
    return trim(cell.value)
