"""This module prints how tables would be read: their columns, first rows and faults."""

from datetime import datetime
from typing import Any

import polars as pl
from rich.console import Console

from dzwp_assets.cli.terminal.tables import print_table, stdout
from dzwp_assets.exports.text.phrases import counted
from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text, is_blank
from dzwp_assets.sources.inbox.ingest.single_wave import Reading
from dzwp_assets.sources.inbox.parse.clock_times import NO_DAY
from dzwp_assets.sources.inbox.parse.columns import EVENT, MARKERS, SIGN_UP
from dzwp_assets.sources.inbox.parse.faults import table_label
from dzwp_assets.sources.inbox.parse.notes import converted_to
from dzwp_assets.sources.inbox.parse.rows import VALUES
from dzwp_assets.sources.inbox.parse.table import Table

_MOST_FAULTS = 20
_MOST_DECIMALS = 6
_MONEY = ("pay", "tip")
_NOT_SHOWN = {"coordinates", "window", *MARKERS}  # the first two are shown as their parts


def print_preview(reading: Reading, count: int, heading: str) -> None:
    """Print each table with its first ``count`` rows, and then the notes and the faults."""
    console, faults = stdout(), reading.faults
    console.print(heading, soft_wrap=True)
    for file, table in reading.tables:
        rows = reading.rows.filter(
            pl.col("file") == file,
            pl.col("sheet").eq_missing(pl.lit(table.sheet.name, pl.String)),
            pl.col("row").is_in(table.rows),
        )
        # A driver has a row for each wave, so the rows do not count drivers.
        noun = "sign-up" if table.header.kind == SIGN_UP else table.header.kind.noun
        title = f"{table_label(file, table.sheet.name)}: {counted(len(rows), noun)}"
        _print_columns(console, title, table, reading)
        if count and len(rows):
            print_table(console, "The first rows", _as_texts(rows.head(count), table, reading))
    if reading.notes:
        console.print("", *reading.notes, sep="\n", soft_wrap=True)
    console.print("\nFaults" if faults else "\nNo faults.", style="bold")
    for fault in faults[:_MOST_FAULTS]:
        console.print(fault, soft_wrap=True)
    if len(faults) > _MOST_FAULTS:
        console.print(f"and {len(faults) - _MOST_FAULTS:,} more")


def _print_columns(console: Console, title: str, table: Table, reading: Reading) -> None:
    header, described = table.header, []
    for column, first in header.positions.items():
        unit = header.units.get(column)
        into = unit and converted_to(unit, reading.rules)
        shown = f"{unit.name} to {into}" if unit and into else unit.name if unit else ""
        described += [
            (header.names[at], column, shown) for at in header.markers.get(column, [first])
        ]
    described += [(name, "(not used)", "") for name in header.unused]
    print_table(
        console, title, pl.DataFrame(described, ["header", "read as", "unit"], orient="row")
    )


def _as_texts(rows: pl.DataFrame, table: Table, reading: Reading) -> pl.DataFrame:
    """Return the values that were read, with "?" for a cell that gave none."""
    kind, places = table.header.kind, {row: place for place, row in enumerate(table.rows)}
    fields = {column: column for column in (*VALUES, "at")}
    fields |= {"status": "event"} if kind is EVENT else {kind.required[0]: "id"}
    settled = {"wave", "zone"} if reading.rules.calendar and kind is not EVENT else set()
    fields |= {column: column for column in settled}
    texts: dict[str, Any] = {"row": rows["row"]}
    for column in kind.required + kind.optional:
        if column not in (table.cells.keys() | settled) - _NOT_SHOWN:
            continue
        own = table.cells.get(column)
        cells: list[Cell] = [own[places[row]] if own else "" for row in rows["row"]]
        if column not in fields:
            texts[column] = list(map(as_text, cells))
            continue
        values = rows[fields[column]].to_list()
        style = _money_style(values, reading.decimals) if column in _MONEY else ".10g"
        texts[column] = [
            _text(value, style, reading) if value is not None else "" if is_blank(cell) else "?"
            for value, cell in zip(values, cells, strict=True)
        ]
    if kind is not EVENT and rows["status"].count():
        texts["left out, as"] = rows["reason"].fill_null("")
    return pl.DataFrame(texts)


def _money_style(amounts: list[float | None], decimals: int) -> str:
    """Return a format that shows the decimals of every amount.

    The format has no thousands separator, because the preview must show how a file's separators
    were read.
    """
    needed = (f"{a:.{_MOST_DECIMALS}f}".rstrip("0").partition(".")[2] for a in amounts if a)
    return f".{max([decimals, *map(len, needed)])}f"


def _text(value: str | float | datetime, style: str, reading: Reading) -> str:
    if isinstance(value, datetime):
        local = value.astimezone(reading.rules.timezone)
        has_day = abs(local.date() - NO_DAY).days > 1
        return f"{local:%Y-%m-%d %H:%M}" if has_day else f"{local:%H:%M}"
    return value if isinstance(value, str) else format(value, style)
