"""This module words the messages about bad rows."""

from collections import defaultdict
from itertools import groupby

import polars as pl

from dzwp_assets.sources.inbox.parse.rows import IS_GOOD

_MOST_ALIKE = 4


def table_label(file: str, sheet: str | None) -> str:
    """Return a table's name for messages: its file and, in a workbook, its sheet."""
    return f"{file}, sheet {sheet!r}" if sheet else file


def describe(rows: pl.DataFrame) -> list[str]:
    """Return a message for each fault, sorted by table and row.

    Many rows with the same cause share one message, so that they do not hide the other faults.
    """
    faults: dict[str, tuple[str, int]] = {}
    alike = defaultdict(list)
    for bad in rows.filter(~IS_GOOD).iter_rows(named=True):
        table = table_label(bad["file"], bad["sheet"])
        faults |= dict.fromkeys(bad["header_faults"], (table, 0))
        who = f" ({bad['kind'].replace('event', 'event of')} {bad['id']!r})" if bad["id"] else ""
        for cause in bad["causes"]:
            alike[table, cause].append((bad["row"], who))
    for (table, cause), found in alike.items():
        if len(found) > _MOST_ALIKE:
            numbers = sorted(row for row, _ in found)
            faults[f"{table}, rows {_spans(numbers)}: {cause}"] = table, numbers[0]
        else:
            faults |= {f"{table}, row {row}{who}: {cause}": (table, row) for row, who in found}
    return sorted(faults, key=faults.__getitem__)


def _spans(numbers: list[int]) -> str:
    spans = []
    for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in run)
        spans.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ", ".join(spans[:20]) + (f" and others, {len(numbers):,} in all" if spans[20:] else "")
