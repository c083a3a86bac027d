"""Find the tables in a sheet, among titles, blank rows, totals and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from dzwp_assets.sources.inbox.columns import Header, is_plain_unit, read_header
from dzwp_assets.sources.inbox.sheets import Cell, Sheet, UnreadableError, as_text

_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum)\b\W*", re.IGNORECASE)
_REMARK = re.compile(r"#\s.*|[-=+|: `]{3,}\w{0,3}|\(\d+ rows?\)|([^\s;|]+ +){2,}[^\s;|]+")
_TIMES = ("signed_up_at", "wave", "delivery_time", "date")


@dataclass
class Table:
    sheet: Sheet
    header: Header
    header_row: int
    rows: list[int] = field(default_factory=list)
    cells: dict[str, list[Cell]] = field(default_factory=dict)  # by column, one for each row
    misshapen: dict[int, str] = field(default_factory=dict)  # causes, by place in ``rows``
    remarks: int = 0  # rows of totals and comments

    def add(self, number: int, cells: Sequence[Cell]) -> None:
        width = self.header.width
        if any(cell != "" for cell in cells[width:]):
            self.misshapen[len(self.rows)] = (
                f"has {len(cells)} cells under a header of {width}; "
                f"put quotes round a value that holds {self.sheet.delimiter!r}"
            )
        self.rows.append(number)
        for column, cell in self.header.pick(cells).items():
            self.cells[column].append(cell)


def find_tables(sheet: Sheet) -> list[Table]:
    """A header starts a table, so files that were joined end to end are read too."""
    tables: list[Table] = []
    last_row = 0
    for last_row, cells in sheet.rows:
        filled = len(cells) - cells.count("")
        if not filled:
            continue
        table = tables[-1] if tables else None
        if table and _is_plain_row(cells, filled, table.header):
            table.add(last_row, cells)
        elif header := read_header(cells):
            tables.append(Table(sheet, header, last_row, cells={c: [] for c in header.positions}))
        elif table and (_is_remark(cells, table.header) or _is_units(cells, table)):
            table.remarks += 1
        elif table:
            table.add(last_row, cells)
        elif _looks_like_data(cells):
            raise UnreadableError(
                f"row {last_row}{f' of sheet {sheet.name!r}' if sheet.name else ''} looks like "
                f"data, but {NO_HEADER}"
            )
    if sheet.cut_off and tables and tables[-1].rows[-1:] == [last_row]:
        raise UnreadableError(f"ends in the middle of row {last_row}: it is cut off")
    return tables


NO_HEADER = (
    "no header names the columns of orders (order_id, lat, lng, size) "
    "or of sign-ups (driver_id, capacity, signed_up_at)"
)


def _is_plain_row(cells: Sequence[Cell], filled: int, header: Header) -> bool:
    """The quick test that nearly every row passes."""
    position = header.positions.get("lat", header.positions.get("signed_up_at", len(cells)))
    has_figure = position < len(cells) and _DIGIT.search(str(cells[position]))
    return filled > 2 and bool(has_figure) and not _TOTAL.fullmatch(str(cells[0]))


def _is_remark(cells: Sequence[Cell], header: Header) -> bool:
    first, *others = [as_text(cell) for cell in cells if cell != ""]
    if _TOTAL.fullmatch(first):
        # A real row has a time or, in a table without times, a place. Totals may sum the places.
        telling = header.positions.keys() & _TIMES or {"lat", "lng"}
        return all(cell in ("", first) for c, cell in header.pick(cells).items() if c in telling)
    if first.startswith("# "):
        return not any(_NUMBER.fullmatch(other) for other in others)
    return (
        all(_REMARK.fullmatch(text) for text in (first, *others))
        and len(others) * len(first.strip("-=+|: ")) == 0
    )


def _is_units(cells: Sequence[Cell], table: Table) -> bool:
    picked = table.header.pick(cells).items()
    return not table.rows and all(is_plain_unit(cell, column) for column, cell in picked)


def _looks_like_data(cells: Sequence[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells if cell != ""]
    figures = [text for text in texts if _DIGIT.search(text)]
    return len(texts) >= 4 and len(figures) >= 2 and any(map(_NUMBER.fullmatch, figures))
