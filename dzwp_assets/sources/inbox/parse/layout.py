"""This module finds the tables in a sheet, among titles, blank rows, totals and notes."""

import re
from collections.abc import Sequence

from dzwp_assets.sources.inbox.formats.sheets import Cell, Sheet, UnreadableError, as_text
from dzwp_assets.sources.inbox.parse.columns import Header, likeliest_header, read_header
from dzwp_assets.sources.inbox.parse.gaps import fill_gaps, number_orders
from dzwp_assets.sources.inbox.parse.hints import how_to_name
from dzwp_assets.sources.inbox.parse.line_items import find_line_items
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.unit_checks import settle_units
from dzwp_assets.sources.inbox.parse.units import find_unit, plain, suits

_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum)\b\W*", re.IGNORECASE)
_REMARK = re.compile(r"#\s.*|[-=+|: `]{3,}\w{0,3}|\(\d+ rows?\)|([^\s;|]+ +){2,}[^\s;|]+")
_TIMES = ("signed_up_at", "at", "wave", "delivery_time", "date")


def find_tables(sheet: Sheet) -> list[Table]:
    """Return a sheet's tables. Each header row starts one, so concatenated files can be read."""
    tables: list[Table] = []
    last_row = 0
    words: Sequence[Cell] = ()  # the row most like a header, while none is known
    for last_row, cells in sheet.rows:
        filled = len(cells) - cells.count("")
        if not filled:
            continue
        table = tables[-1] if tables else None
        if table and _continues_row(last_row, cells, table):
            table.add_lines(cells)
            table.remarks += 1
        elif table and _is_plain_row(cells, filled, table.header):
            table.add(last_row, cells)
        elif header := read_header(cells, sheet.rules):
            tables.append(Table(sheet, header, last_row, cells={c: [] for c in header.positions}))
        elif table and (_take_units(cells, table) or _is_remark(cells, table.header)):
            table.remarks += 1
        elif table:
            table.add(last_row, cells)
        elif _looks_like_data(cells):
            raise UnreadableError(
                f"row {last_row}{f' of sheet {sheet.name!r}' if sheet.name else ''} looks like "
                f"data, but {_no_header(words, sheet)}"
            )
        elif filled > max(1, len(words) - words.count("")):
            words = cells
    if sheet.cut_off and tables and tables[-1].rows[-1:] == [last_row]:
        raise UnreadableError(f"ends in the middle of row {last_row}: it is cut off")
    if sheet.needs_table and words and not tables:
        raise UnreadableError(_no_header(words, sheet))
    rows_before = 0
    for table in tables:
        table.refuse_merged_amounts()
        number_orders(table, rows_before)
        rows_before += len(table.rows)
        complete(table)
    return tables


def complete(table: Table) -> None:
    """Make a table ready to be read, once it has all its rows."""
    find_line_items(table)
    table.take_out_orders()
    fill_gaps(table)
    settle_units(table)


NO_HEADER = (
    "no header names the columns of orders (order_id, lat, lng, size), "
    "of sign-ups (driver_id, capacity, signed_up_at) or of events (order_id, status, at)"
)


def _no_header(words: Sequence[Cell], sheet: Sheet) -> str:
    if not words:
        return NO_HEADER
    header = likeliest_header(words, sheet.rules)
    lacking = [column for column in header.kind.required if not header.has(column)]
    return f"{NO_HEADER}. {how_to_name(header, lacking, sheet.rules, {})}"


def _continues_row(number: int, cells: Sequence[Cell], table: Table) -> bool:
    """Return whether a row only continues the row above, as in a two-line address.

    That is so if all its used cells are blank or merged with the row above.
    """
    if not (merges := table.sheet.merges.get(number)):
        return False
    above = {merge.positions.start for merge in merges if merge.top < number}
    used = set(table.header.planned_by.values())
    return bool(above & used) and all(cells[position] == "" for position in used - above)


def _is_plain_row(cells: Sequence[Cell], filled: int, header: Header) -> bool:
    """Return whether a row is clearly data. Nearly every row passes this quick test."""
    at = header.positions
    position = at.get(
        "lat", at.get("coordinates", at.get("signed_up_at", at.get("at", len(cells))))
    )
    has_figure = position < len(cells) and _DIGIT.search(str(cells[position]))
    return filled > 2 and bool(has_figure) and not _TOTAL.fullmatch(str(cells[0]))


def _is_remark(cells: Sequence[Cell], header: Header) -> bool:
    first, *others = [as_text(cell) for cell in cells if cell != ""]
    if _TOTAL.fullmatch(first):
        # A real row has a time or, in a table without times, a place. Totals may sum the places.
        telling = header.positions.keys() & _TIMES or {"lat", "lng", "coordinates"}
        return all(cell in ("", first) for c, cell in header.pick(cells).items() if c in telling)
    if not others and all(header.pick(cells)[c] == "" for c in header.planned_by):
        return True  # a stray cell beside the table
    if first.startswith("# "):
        return not any(_NUMBER.fullmatch(other) for other in others)
    return (
        all(_REMARK.fullmatch(text) for text in (first, *others))
        and len(others) * len(first.strip("-=+|: ")) == 0
    )


def _take_units(cells: Sequence[Cell], table: Table) -> bool:
    """If this row holds units under the header, add them to the header and return True."""
    if table.rows:
        return False
    stated = table.header.units
    units = {c: find_unit(cell) for c, cell in table.header.pick(cells).items() if plain(cell)}
    if not all(suits(unit, c) and stated.get(c, unit) == unit for c, unit in units.items()):
        return False
    stated.update({column: unit for column, unit in units.items() if unit})
    return True


def _looks_like_data(cells: Sequence[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells if cell != ""]
    figures = [text for text in texts if _DIGIT.search(text)]
    return len(texts) >= 4 and len(figures) >= 2 and any(map(_NUMBER.fullmatch, figures))
