"""How tables would be read: their columns, their first rows, and what is wrong with them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import polars as pl
from rich.console import Console

from dzwp_assets.cli.terminal.tables import print_table, stdout
from dzwp_assets.sources.inbox.formats.sheets import Cell, UnreadableError, as_text, is_blank
from dzwp_assets.sources.inbox.parse.cells import (
    CLOCK_COLUMNS,
    NUMBER_COLUMNS,
    TIME_COLUMNS,
    CellError,
    CellReader,
)
from dzwp_assets.sources.inbox.parse.faults import table_label
from dzwp_assets.sources.inbox.parse.layout import NO_HEADER
from dzwp_assets.sources.inbox.parse.notes import converted_to, survey, table_notes
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.times import TIME_ONLY
from dzwp_assets.sources.inbox.parse.unit_checks import in_orders_unit, unit_faults
from dzwp_assets.sources.inbox.parse.windows import read_clock
from dzwp_assets.sources.inbox.rules import Rules
from warehouse.number_styles import exact_money_style

_MOST_FAULTS = 20
_SPLIT = {"coordinates", "window"}  # shown as their parts


def print_previews(paths: Sequence[Path], rules: Rules, count: int, reader: str) -> bool:
    """Whether all could be read without a fault."""
    console, faults = stdout(), []
    console.print(f"As {reader} would read it. Zones, waves and repeated ids are not checked.")
    tables: list[tuple[str, Table]] = []
    for path in paths:
        try:
            found = survey(path, rules)
        except UnreadableError as error:
            faults.append(f"{path}: {error}")
            continue
        for note in found.passed_over:
            console.print(f"{path}: {note}", soft_wrap=True)
        tables += [(table_label(str(path), table.sheet.name), table) for table in found.tables]
        if not found.tables:
            faults.append(f"{path}: it has no rows, or {NO_HEADER}")
    if rules.calendar is None:
        rules = in_orders_unit([table for _, table in tables], rules)
    for label, table in tables:
        faults += _print_table(console, label, table, rules, count)
    faults += unit_faults([(label, table.header) for label, table in tables], rules)
    console.print("\nFaults" if faults else "\nNo faults.", style="bold")
    for fault in faults[:_MOST_FAULTS]:
        console.print(fault, soft_wrap=True)
    if len(faults) > _MOST_FAULTS:
        console.print(f"and {len(faults) - _MOST_FAULTS:,} more")
    return not faults


def _print_table(console: Console, label: str, table: Table, rules: Rules, count: int) -> list[str]:
    header = table.header
    described = []
    for column, position in header.positions.items():
        unit = header.units.get(column)
        into = unit and converted_to(unit, rules)
        shown = f"{unit.name} to {into}" if unit and into else unit.name if unit else ""
        described.append((header.names[position], column, shown))
    described += [(name, "(not used)", "") for name in header.unused]
    nouns = f"{len(table.rows):,} {header.kind.noun}{'s' * (len(table.rows) != 1)}"
    columns = pl.DataFrame(described, ["header", "read as", "unit"], orient="row")
    print_table(console, f"{label}: {nouns}", columns)
    values, causes = _read(table, rules)
    if count and table.rows:
        first = {"row": table.rows[:count]} | {name: own[:count] for name, own in values.items()}
        if "pay" in values:
            first["pay"] = _as_money(values["pay"][:count])
        print_table(console, "The first rows", pl.DataFrame(first))
    if notes := table_notes(table, rules):
        console.print("", *notes, sep="\n", soft_wrap=True)
    return [f"{label}: {cause}" for cause in header.faults] + [
        f"{label}, row {rows[0]}{f' and {len(rows) - 1:,} more' if rows[1:] else ''}: {cause}"
        for cause, rows in causes.items()
    ]


def _as_money(cells: Sequence[str]) -> list[str]:
    amounts = {cell: float(cell) for cell in cells if cell not in ("", "?")}
    # No thousands are marked, as the preview is there to show how marks were read.
    style = exact_money_style(amounts.values()).removeprefix(",")
    return [format(amounts[cell], style) if cell in amounts else cell for cell in cells]


def _read(table: Table, rules: Rules) -> tuple[dict[str, list[str]], dict[str, list[int]]]:
    """Each column's values as text, and the rows that each fault is in."""
    reader, kind = CellReader(table, rules), table.header.kind

    @cache
    def read(cell: Cell, column: str) -> tuple[str, str | None]:
        if cell == "" or (is_blank(cell) and not column.endswith("_id")):
            return "", f"{column} is missing" if column in kind.required else None
        try:
            if column.endswith("_id"):
                return reader.id(cell), None
            if column in NUMBER_COLUMNS:
                return f"{reader.number(cell, column):.10g}", None
            if column == "skills":
                return reader.skills(cell) or "", None
            if column in CLOCK_COLUMNS and (clock := read_clock(as_text(cell))) is not None:
                return str(clock).removesuffix(":00"), None
            if column in TIME_COLUMNS:
                return _time(reader, cell, column, rules), None
        except CellError as error:
            return "?", f"{column} {as_text(cell)!r:.60} {error}"
        return as_text(cell), None

    values, causes = defaultdict(list), defaultdict(list)
    columns = [c for c in kind.required + kind.optional if c in table.cells.keys() - _SPLIT]
    for place, row in enumerate(table.rows):
        texts, own = zip(*(read(table.cells[c][place], c) for c in columns), strict=True)
        for column, text in zip(columns, texts, strict=True):
            values[column].append(text)
        for cause in [table.misshapen[place]] if place in table.misshapen else filter(None, own):
            causes[cause].append(row)
    return values, causes


def _time(reader: CellReader, cell: Cell, column: str, rules: Rules) -> str:
    text = as_text(cell)
    if column in ("placed_at", "signed_up_at", *CLOCK_COLUMNS):
        moment = reader.moment(cell, column).astimezone(rules.timezone)
    elif rules.calendar is None or TIME_ONLY.fullmatch(text):
        return text
    else:
        reader.refuse_doubtful_order(written := reader.written(text, column))
        moment = written[0].moment
        moment = moment.astimezone(rules.timezone) if moment.tzinfo else moment
    if TIME_ONLY.fullmatch(text):
        return f"{moment:%H:%M}"
    return f"{moment:%Y-%m-%d}" if column == "date" else f"{moment:%Y-%m-%d %H:%M}"
