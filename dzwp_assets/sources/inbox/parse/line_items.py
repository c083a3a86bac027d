"""This module combines the rows that are line items of one order, as shops export them.

A repeated id is a further line only if the table names each row's item, and the item is new to
the order. So the rows of a file that was joined twice are still repeats.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import xxhash

from dzwp_assets.sources.inbox.formats.sheets import Assumed, Cell, as_text, is_blank
from dzwp_assets.sources.inbox.parse.columns import MARKERS, ORDER, PLACE, Header
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.statuses import Ending
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import plain

Columns = dict[str, list[Any]]  # some columns of ``ROWS``

_AMOUNTS = ("size", "weight", "pay")
_WHEN = ("wave", "delivery_time", "date")
_OF_A_LINE, _OF_AN_ORDER = re.compile("item|line|product"), re.compile("total|order")
# An order has one of each of these, so lines that state one must agree on it.
_AGREED = (
    *("lat", "lng", "zone", "wave", "earliest", "latest"),
    *("tip", "service_minutes", "pinned_driver"),
)


def find_line_items(table: Table) -> None:
    """Group the rows of each order that has several, and fill the cells that they leave blank."""
    if table.header.kind is not ORDER or not (items := _items(table)):
        return
    ids = [clean_id(as_text(cell)) for cell in table.cells.get("order_id", ())]
    is_daily = table.sheet.rules.settings.order_ids == "daily"
    times = [table.cells[column] for column in _WHEN if column in table.cells and is_daily]
    orders: dict[Hashable, list[int]] = defaultdict(list)
    copies: Counter[Hashable] = Counter()
    last_time: dict[str, tuple[Cell, ...]] = {}
    for place, id_ in enumerate(ids):
        time = tuple(cells[place] for cells in times)
        if id_ not in last_time or not all(map(is_blank, time)):
            last_time[id_] = time
        order = id_, last_time[id_]
        copies[order, items[place]] += 1
        # A row with no item is about the whole order, as a cancellation may be.
        if id_ and not is_blank(items[place]):
            orders[order, copies[order, items[place]]].append(place)
    for lines in orders.values():
        if lines[1:]:
            table.line_items.append([table.rows[place] for place in lines])
            _fill_blanks(table, lines)


def summed_columns(header: Header) -> list[str]:
    """Return the columns of amounts to sum over an order's lines, so not "Total weight"."""
    names = {c: plain(header.names[at]) for c, at in header.positions.items() if c in _AMOUNTS}
    return [c for c, n in names.items() if _OF_A_LINE.search(n) or not _OF_AN_ORDER.search(n)]


def add_up(table: Table, columns: Columns) -> Columns:
    """Replace the lines of each order with one row. A line that is taken out does not count."""
    if not table.line_items:
        return columns
    places = {row: place for place, row in enumerate(table.rows)}
    summed, dropped = summed_columns(table.header), set()
    for rows in table.line_items:
        lines = [places[row] for row in rows if row in places]
        delivered = [line for line in lines if columns["ending"][line] == Ending.DELIVERED]
        live = [line for line in lines if not columns["status"][line]] or delivered or lines
        if live[1:]:
            _add_to_first(table, columns, live, summed)
        dropped.update(set(lines) - set(live[:1]))
    return {
        name: [value for place, value in enumerate(values) if place not in dropped]
        for name, values in columns.items()
    }


def _items(table: Table) -> Sequence[Cell]:
    """Return what tells one line of an order from another, or nothing if rows are whole orders."""
    if "line_item" in table.cells:
        return table.cells["line_item"]
    size = table.header.positions.get("size")
    is_per_line = size is not None and "lineitem" in plain(table.header.names[size])
    return table.cells["size"] if is_per_line else ()


def _fill_blanks(table: Table, lines: list[int]) -> None:
    places = [table.cells[column] for column in PLACE if column in table.cells]
    # A blank status means "open", except on a line that leaves even the place to the first.
    bare = [line for line in lines if all(is_blank(cells[line]) for cells in places)]
    own = {"order_id", "line_item", "skills", *summed_columns(table.header)}
    for column in table.cells.keys() - own:
        cells = table.cells[column]
        stated = next((cells[line] for line in lines if not is_blank(cells[line])), "")
        for line in bare if column in ("status", *MARKERS) else lines:
            if is_blank(cells[line]):
                cells[line] = stated


def _add_to_first(table: Table, columns: Columns, lines: list[int], summed: list[str]) -> None:
    first, rows = lines[0], columns["row"]
    causes = columns["causes"][first]
    for line in lines[1:]:
        new = [cause for cause in columns["causes"][line] if cause not in causes]
        causes += [f"in its line item of row {rows[line]}, {cause}" for cause in new]
    agreed = [*_AGREED, *(column for column in _AMOUNTS if column not in summed)]
    for line in lines[1:] if not causes and not columns["status"][first] else ():
        if differing := [c for c in agreed if columns[c][line] != columns[c][first]]:
            causes.append(f"order_id is repeated in row {rows[line]}, with another {differing[0]}")
    for column in summed:
        # The default size is that of an order, so it counts once, and only if no line has a size.
        given = [line for line in lines if not isinstance(table.cells[column][line], Assumed)]
        amounts = [columns[column][line] for line in given if columns[column][line] is not None]
        if amounts:
            columns[column][first] = float(f"{math.fsum(amounts):.15g}")
    skills = {name for line in lines for name in (columns["skills"][line] or "").split(",")}
    columns["skills"][first] = ",".join(sorted(skills - {""})) or None
    notes = dict.fromkeys(filter(None, (columns["notes"][line] for line in lines)))
    columns["notes"][first] = "\n".join(notes) or None
    versions = " ".join(sorted(columns["version"][line] for line in lines))
    columns["version"][first] = xxhash.xxh3_64_hexdigest(versions.encode())
