"""This module prints data frames as tables in the terminal. Cells are never read as markup."""

from collections.abc import Mapping

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from warehouse.style.tables import column_style, in_words

_LOG_WIDTH = 160


def stdout() -> Console:
    """Return a console that prints plain text to standard output, with wide lines in a log."""
    console = Console(markup=False, highlight=False, emoji=False)
    return console if console.is_terminal else Console(markup=False, emoji=False, width=_LOG_WIDTH)


def print_table(console: Console, title: str, rows: pl.DataFrame) -> None:
    """Print a data frame under a title, with figures aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    texts = [_texts(column) for column in rows]
    for column, cells in zip(rows, texts, strict=True):
        is_figure = column.dtype.is_numeric() or all(map(_is_figure, cells))
        table.add_column(
            Text(column.name), justify="right" if is_figure else "left", overflow="fold"
        )
    for row in zip(*texts, strict=True):
        table.add_row(*map(Text, row))
    console.print()
    console.print(title, style="bold")
    console.print(table)


def print_findings(question: str, findings: Mapping[str, pl.DataFrame]) -> None:
    """Print a study's question, and then each table of its findings."""
    console = stdout()
    console.print(question, style="bold")
    for title, rows in findings.items():
        print_table(console, title, in_words(rows))


def _texts(column: pl.Series) -> list[str]:
    style = column_style(column)
    return ["-" if value is None else format(value, style) for value in column.to_list()]


def _is_figure(text: str) -> bool:
    return text == "n/a" or text[:1] in "+-−0123456789"
