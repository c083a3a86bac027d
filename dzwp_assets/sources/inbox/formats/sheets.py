"""This module defines the sheets, rows and cells into which every file format is read."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import NamedTuple, Self

from dzwp_assets.sources.inbox.rules import NO_RULES, Rules

MOST_ROWS = 1_048_576  # as many as a spreadsheet holds
MOST_CELLS = 30_000_000

_BLANKS = {"", "na", "n/a", "nan", "nat", "null", "none", "-", "\u2013", "\u2014", "\\n", "<na>"}

# Text is trimmed, and "" is an empty cell. Dates and times are text too.
Cell = str | float
Row = tuple[int, Sequence[Cell]]  # numbered as a spreadsheet shows it


class UnreadableError(Exception):
    """This error means that a whole file cannot be read. Its message omits the file's name."""


class Shown(str):
    """A ``Shown`` cell is a number's formatted text, such as 0071 or 20%, with its value."""

    value: float  # 20 for 20%

    def __new__(cls, text: str, value: float) -> Self:
        """Create the cell from its formatted text and its value."""
        shown = super().__new__(cls, text)
        shown.value = value
        return shown


class Assumed(Shown):
    """An ``Assumed`` cell is a default for a blank. Its value needs no conversion of units."""


class Spoilt(str):
    """A ``Spoilt`` cell has no usable value. It is a fault only in a column that is used."""

    cause: str

    def __new__(cls, text: str, cause: str) -> Self:
        """Create the cell from the text that it shows and the cause of its fault."""
        spoilt = super().__new__(cls, text)
        spoilt.cause = cause
        return spoilt


class Merge(NamedTuple):
    """A merge is an area of a sheet whose cells were merged into one."""

    name: str  # such as E2:E3
    top: int  # the number of its first row
    positions: range  # in a row's cells


class Sheet(NamedTuple):
    """A sheet holds numbered rows of cells, and what the file says about their layout."""

    name: str | None  # None unless it is in a workbook
    rows: Iterable[Row]
    delimiter: str | None = None
    # What a cell's text may be where the file's code page is not certain, likeliest first.
    readings: Callable[[str], list[str]] = lambda text: [text]
    cut_off: bool = False  # the last row ends before its last cell
    hidden: bool = False  # it is then given no rows
    hidden_rows: Set[int] = frozenset()
    hidden_positions: Set[int] = frozenset()
    merges: Mapping[
        int, Sequence[Merge]
    ] = {}  # by row; the value is repeated down the first column
    columns: Sequence[int] = range(MOST_CELLS)  # each position's column; empty columns are omitted
    rules: Rules = NO_RULES
    needs_table: bool = False  # True for the only visible sheet of a file that cannot be a note


def trim(text: str) -> str:
    """Return text without the spaces and invisible marks at its ends."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f\x1a").strip()


def as_text(cell: Cell) -> str:
    """Return a cell as text. A whole number has no decimal point."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_blank(cell: Cell) -> bool:
    """Return whether a cell is empty or holds a placeholder, such as N/A or null.

    Do not use this for ids, because NA is a valid id.
    """
    return isinstance(cell, str) and cell.lower() in _BLANKS


def column_letters(column: int) -> str:
    """Return a column's letters as a spreadsheet shows them. Column 0 is A."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def check_size(rows: int, columns: int) -> None:
    """Raise ``UnreadableError`` if a sheet has too many rows or too many cells."""
    if rows > MOST_ROWS:
        raise UnreadableError(f"over the limit of {MOST_ROWS:,} rows; split it")
    if rows * columns > MOST_CELLS:
        raise UnreadableError(
            f"{rows:,} rows by {columns:,} columns is over the limit of {MOST_CELLS:,} cells"
        )
