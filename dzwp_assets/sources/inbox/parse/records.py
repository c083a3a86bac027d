"""This module reads JSON objects, such as those of a request, as the rows of a table."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from dzwp_assets.sources.inbox.formats.sheets import Cell, Sheet, trim
from dzwp_assets.sources.inbox.parse.columns import Kind, header_of
from dzwp_assets.sources.inbox.parse.layout import complete
from dzwp_assets.sources.inbox.parse.notes import Survey
from dzwp_assets.sources.inbox.parse.reading import Contents, read_tables
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.rules import Rules


def read_records(
    records: Sequence[Mapping[str, Any]], kind: Kind, name: str, rules: Rules
) -> Contents:
    """Read objects whose keys are a table's headers. Their rows are numbered from 1.

    Those with the same keys are one table, so a key that is at fault spoils no other object.
    """
    # Where some orders have a size, one that lacks it must not be taken to have the default.
    needed = {"size"} & {key for record in records for key in record}
    tables, by_keys = [], defaultdict(list)
    for number, record in enumerate(records, 1):
        by_keys[tuple(sorted({*record, *needed}))].append((number, record))
    for keys, own in by_keys.items():
        header = header_of([_text(key) for key in keys], kind, rules)
        cells: dict[str, list[Cell]] = {column: [] for column in header.positions}
        tables.append(table := Table(Sheet(None, (), rules=rules), header, 0, cells=cells))
        for number, record in own:
            table.add(number, [_cell(record.get(key)) for key in keys])
        complete(table)
    return read_tables(Survey(tables, []), name, rules)


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, float):
        return value
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = ", ".join(value)
    return _text(value if isinstance(value, str) else json.dumps(value))


def _text(text: str) -> str:
    """Return text that can be stored. JSON can hold half a character, and a NUL."""
    return trim(text.encode(errors="surrogatepass").decode(errors="replace").replace("\0", ""))
