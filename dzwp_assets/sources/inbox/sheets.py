"""What every file format is read into: numbered rows of cells."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

MOST_ROWS = 1_048_576  # as many as a spreadsheet holds
MOST_CELLS = 30_000_000

# Text is trimmed, and "" is an empty cell. Dates and times are text too.
Cell = str | float
Row = tuple[int, Sequence[Cell]]  # numbered as a spreadsheet shows it


class UnreadableError(Exception):
    """A whole file cannot be read. The message leaves out the file's name."""


class Sheet(NamedTuple):
    name: str | None  # None unless it is in a workbook
    rows: Iterable[Row]
    delimiter: str | None = None
    # What a cell's text may be where the file's code page is not certain, likeliest first.
    readings: Callable[[str], list[str]] = lambda text: [text]
    cut_off: bool = False  # the last row ends before its last cell


def trim(text: str) -> str:
    return text.strip().strip("\ufeff\u200b\u200e\u200f\x1a").strip()


def as_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise UnreadableError(f"over the limit of {MOST_ROWS:,} rows; split it")
    if rows * columns > MOST_CELLS:
        raise UnreadableError(
            f"{rows:,} rows by {columns:,} columns is over the limit of {MOST_CELLS:,} cells"
        )
