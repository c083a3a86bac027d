"""A file's tables and values, with no inbox around them."""

from zoneinfo import ZoneInfo

from dzwp_assets.sources.inbox.parse.cells import CellReader
from dzwp_assets.sources.inbox.parse.notes import survey, table_notes
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.settings import InboxSettings


def inbox_rules(**settings):
    calendar = Calendar(start="2026-01-01")
    return Rules(InboxSettings(**settings), ZoneInfo("UTC"), (), calendar)


def tables_in(path, **settings):
    return survey(path, inbox_rules(**settings)).tables


def table_of(folder, content, name="t.csv", **settings):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (table,) = tables_in(folder / name, **settings)
    return table


def values(table, column):
    assert faults(table) == []
    reader = CellReader(table, table.sheet.rules)
    if column.endswith("_id"):
        return [reader.id(cell) for cell in table.cells[column]]
    return [None if cell == "" else reader.number(cell, column) for cell in table.cells[column]]


def faults(table):
    return [*table.header.faults, *table.misshapen.values()]


def notes(table):
    return table_notes(table, table.sheet.rules)
