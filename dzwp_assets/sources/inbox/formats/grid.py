"""This module stores only a sheet's filled cells, so that a distant stray cell takes no room."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.sheets import (
    Cell,
    Merge,
    Row,
    Sheet,
    Spoilt,
    check_size,
    column_letters,
)


class Area(NamedTuple):
    """An area is a rectangle of cells, ends included. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


def cell_name(row: int, column: int) -> str:
    """Return a cell's name as a spreadsheet shows it, such as B7."""
    return f"{column_letters(column)}{row}"


def error_value(text: str, row: int, column: int) -> Spoilt:
    """Return the cell that stands for a spreadsheet error, such as #REF!."""
    return Spoilt(text, f"in cell {cell_name(row, column)} is the spreadsheet error {text}")


def uncalculated(row: int, column: int) -> Spoilt:
    """Return the cell that stands for a formula with no stored result."""
    return Spoilt(
        "#FORMULA",
        f"in cell {cell_name(row, column)} is a formula that was never calculated; open the file "
        "in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it",
    )


class Grid:
    """A grid collects a sheet's filled cells, merged areas, and hidden rows and columns."""

    def __init__(self) -> None:
        self.cells: dict[int, dict[int, Cell]] = defaultdict(dict)  # by row, then by column
        self.merged: list[Area] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[range] = []

    def sheet(self, name: str) -> Sheet:
        """Return the grid as a sheet without its empty columns.

        A merged value is repeated in each row that it covers.
        """
        columns = sorted({column for cells in self.cells.values() for column in cells})
        check_size(len(self.cells), len(columns))
        hidden = {
            position
            for span in self.hidden_columns
            for position in range(bisect_left(columns, span.start), bisect_left(columns, span.stop))
        }
        return Sheet(
            name,
            self._rows(columns),
            hidden_rows=self.hidden_rows,
            hidden_positions=hidden,
            merges=self._spread_merges(columns),
            columns=columns,
        )

    def _spread_merges(self, columns: list[int]) -> dict[int, list[Merge]]:
        numbers, merges = sorted(self.cells), defaultdict(list)
        for top, left, bottom, right in self.merged:
            value = self.cells.get(top, {}).get(left, "")
            positions = range(bisect_left(columns, left), bisect_right(columns, right))
            merge = Merge(f"{cell_name(top, left)}:{cell_name(bottom, right)}", top, positions)
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                # A merge may cover old values, which nobody sees.
                for position in positions:
                    self.cells[number].pop(columns[position], None)
                if value != "":
                    self.cells[number][left] = value
                    merges[number].append(merge)
        return dict(merges)

    def _rows(self, columns: list[int]) -> Iterator[Row]:
        for number in sorted(self.cells):
            cells = self.cells[number]
            yield number, [cells.get(column, "") for column in columns]
