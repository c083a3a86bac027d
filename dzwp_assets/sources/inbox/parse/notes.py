"""This module surveys a file's tables, and words what was left out, assumed or converted."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.opening import read_sheets
from dzwp_assets.sources.inbox.formats.sheets import Sheet, as_text, is_blank
from dzwp_assets.sources.inbox.parse.columns import ORDER, count_names
from dzwp_assets.sources.inbox.parse.layout import find_tables
from dzwp_assets.sources.inbox.parse.line_items import summed_columns
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.unit_checks import planning_unit
from dzwp_assets.sources.inbox.parse.units import Unit
from dzwp_assets.sources.inbox.rules import Rules

_BASES = {"mass": "kg", "volume": "l", "time": "min", "speed": "km/h"}
_NOT_FOR_ONE_WAVE = ("zone", "delivery_time")
_MOST_LISTED = 40


class Survey(NamedTuple):
    """A survey holds a file's tables before any cell is parsed as a value."""

    tables: list[Table]
    passed_over: list[str]  # a sentence for each sheet that gave none


def survey(path: Path, rules: Rules) -> Survey:
    """Find the tables in each sheet of a file, or raise ``UnreadableError``."""
    found = [(sheet, find_tables(sheet)) for sheet in read_sheets(path, rules, count_names)]
    return Survey(
        [table for _, tables in found for table in tables],
        [_sheet_note(sheet) for sheet, tables in found if not tables],
    )


def _sheet_note(sheet: Sheet) -> str:
    """Return the note for a sheet in which no table was found."""
    why = "is hidden" if sheet.hidden else "holds no table"
    return f"{f'sheet {sheet.name!r}' if sheet.name else 'it'} {why}, and is passed over"


def table_notes(table: Table, rules: Rules) -> list[str]:
    """Return notes on what was unused, hidden, left out, converted or assumed in a table."""
    header = table.header
    names = {column: header.names[position] for column, position in header.positions.items()}
    idle = () if rules.calendar else _NOT_FOR_ONE_WAVE + ("date",) * (not rules.only_wave)
    idle = idle[:1] if rules.is_past else idle
    unused = header.unused + [names[column] for column in idle if column in names]
    hidden = [
        header.names[at] for at in header.positions.values() if at in table.sheet.hidden_positions
    ]
    stated = table.cells.get("status", ()) if header.kind is ORDER else ()
    going = (status for status, out in zip(stated, table.taken_out, strict=False) if not out)
    statuses = Counter(repr(as_text(status)) for status in going if not is_blank(status))
    lists = {
        "columns not used": _listed(map(repr, unused)),
        "hidden columns, which are read": _listed(map(repr, hidden)),
        "hidden rows, which are read": table.hidden_rows,
        "rows of totals and comments, passed over": table.remarks,
        "orders left out for their status": _counted(table.skipped),
        "statuses of the other orders": _counted(statuses),
        "line items, added up": _added_up(table),
    }
    conversions = [
        f"{names[column]!r} is converted from {unit.name} to {into}"
        for column, unit in header.units.items()
        if (into := converted_to(unit, rules))
    ]
    return [*(f"{what}: {it}" for what, it in lists.items() if it), *conversions, *table.assumed]


def converted_to(unit: Unit, rules: Rules) -> str | None:
    """Return the name of the unit to which ``unit`` is converted, or None if it is not."""
    target = planning_unit(rules)
    into = (
        target.name if target and target.dimension == unit.dimension else _BASES.get(unit.dimension)
    )
    return None if into == unit.name else into


def _added_up(table: Table) -> str:
    if not (orders := len(table.line_items)):
        return ""
    text = f"{sum(map(len, table.line_items)):,} rows are {orders:,} order{'s' * (orders > 1)}"
    header = table.header
    names = dict.fromkeys(header.names[header.positions[c]] for c in summed_columns(header))
    return text + (f", with the sum of {' and of '.join(map(repr, names))}" if names else "")


def _counted(counts: Counter[str]) -> str:
    return _listed(f"{count:,} {label}" for label, count in counts.most_common())


def _listed(items: Iterable[str]) -> str:
    listed = list(items)
    more = len(listed) - _MOST_LISTED
    return ", ".join(listed[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
