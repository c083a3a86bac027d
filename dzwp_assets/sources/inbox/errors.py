"""What is wrong, and which zone-waves it holds up."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

_MOST_ALIKE = 4


class Fault(NamedTuple):
    text: str
    zone: str | None = None  # None: every zone
    waves: tuple[str, ...] = ()  # none: every wave

    @property
    def is_pinned(self) -> bool:
        return self.zone is not None or bool(self.waves)


class BadRow(NamedTuple):
    table: str
    row: int
    who: str  # such as "order 'a7'", or "" if it has no id
    cause: str
    zone: str | None
    waves: tuple[str, ...]


def describe(bad_rows: Iterable[BadRow]) -> list[Fault]:
    """A fault for each row, but one for many rows with one cause, lest they bury the others."""
    alike = defaultdict(list)
    for bad in sorted(bad_rows, key=lambda bad: (bad.table, bad.row)):
        alike[bad.table, bad.cause].append(bad)
    faults = []
    for (table, cause), rows in alike.items():
        text = f"{table}, rows {_spans([bad.row for bad in rows])}: {cause}"
        for bad in rows:
            if len(rows) <= _MOST_ALIKE:
                text = f"{table}, row {bad.row}{f' ({bad.who})' if bad.who else ''}: {cause}"
            faults.append(((table, bad.row), Fault(text, bad.zone, bad.waves)))
    return list(dict.fromkeys(fault for _, fault in sorted(faults, key=lambda pair: pair[0])))


def texts(faults: Iterable[Fault]) -> list[str]:
    return list(dict.fromkeys(fault.text for fault in faults))


def _spans(numbers: list[int]) -> str:
    spans = []
    for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in run)
        spans.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ", ".join(spans[:20]) + (f" and others, {len(numbers):,} in all" if spans[20:] else "")
