"""What every file format is read into: numbered rows of cells."""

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
    """A whole file cannot be read. The message leaves out the file's name."""


class Shown(str):
    """A number as its format shows it, such as 0071 or 20%, though never rounded."""

    value: float  # 20 for 20%

    def __new__(cls, text: str, value: float) -> Self:
        shown = super().__new__(cls, text)
        shown.value = value
        return shown


class Assumed(Shown):
    """A default that stands in for a blank. It is in the unit of the plans already."""


class Spoilt(str):
    """A workbook's cell that has no value to give. It is a fault only in a column that is used."""

    cause: str

    def __new__(cls, text: str, cause: str) -> Self:
        spoilt = super().__new__(cls, text)
        spoilt.cause = cause
        return spoilt


class Merge(NamedTuple):
    name: str  # such as E2:E3
    top: int  # the number of its first row
    positions: range  # in a row's cells


class Sheet(NamedTuple):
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
    columns: Sequence[int] = range(MOST_CELLS)  # of each position: a workbook's empty ones are gone
    rules: Rules = NO_RULES
    needs_table: bool = False  # it is all that its file shows, and the file is no mere note


def trim(text: str) -> str:
    return text.strip().strip("\ufeff\u200b\u200e\u200f\x1a").strip()


def as_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_blank(cell: Cell) -> bool:
    """For all but ids, where NA is an id like any other."""
    return isinstance(cell, str) and cell.lower() in _BLANKS


def column_letters(column: int) -> str:
    """A for 0."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise UnreadableError(f"over the limit of {MOST_ROWS:,} rows; split it")
    if rows * columns > MOST_CELLS:
        raise UnreadableError(
            f"{rows:,} rows by {columns:,} columns is over the limit of {MOST_CELLS:,} cells"
        )
