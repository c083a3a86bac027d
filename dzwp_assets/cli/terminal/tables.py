"""Frames as terminal tables. Cells are never read as markup."""

from collections.abc import Mapping
from typing import Any

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_LOG_WIDTH = 160


def stdout() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    return console if console.is_terminal else Console(markup=False, emoji=False, width=_LOG_WIDTH)


def print_table(console: Console, title: str, rows: pl.DataFrame) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in rows:
        is_figure = column.dtype.is_numeric() or all(_is_figure(_cell(cell)) for cell in column)
        table.add_column(
            Text(column.name), justify="right" if is_figure else "left", overflow="fold"
        )
    for row in rows.iter_rows():
        table.add_row(*(Text(_cell(cell)) for cell in row))
    console.print()
    console.print(title, style="bold")
    console.print(table)


def print_findings(question: str, findings: Mapping[str, pl.DataFrame]) -> None:
    console = stdout()
    console.print(question, style="bold")
    for title, rows in findings.items():
        print_table(console, title, rows)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"
    return str(value)


def _is_figure(text: str) -> bool:
    return text == "n/a" or text[:1] in "+-−0123456789"
