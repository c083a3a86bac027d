"""This module fills a table's missing columns from other columns or settings, or reports them."""

import re

from dzwp_assets.sources.inbox.formats.sheets import (
    Assumed,
    as_text,
    column_letters,
    is_blank,
)
from dzwp_assets.sources.inbox.parse.columns import ORDER, own_headers
from dzwp_assets.sources.inbox.parse.hints import (
    GEOCODE,
    Samples,
    are_amounts,
    how_to_name,
    likely_headers,
)
from dzwp_assets.sources.inbox.parse.numbers import split_point
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import plain
from dzwp_assets.sources.inbox.parse.vehicles import fill_from_vehicles
from dzwp_assets.sources.inbox.parse.windows import split_window

_NO_AMOUNT = re.compile(r"phone|mobile|^tel|zip|postal|postcode|pincode|id$|year")


def number_orders(table: Table, rows_before: int) -> None:
    """Number the orders of `dzwp solve`, if no column is or looks like their id."""
    header, rules = table.header, table.sheet.rules
    if header.kind is not ORDER or rules.calendar or "order_id" in table.cells:
        return
    named = own_headers("order_id", rules)
    if any(named) or (not named and likely_headers(header, ["order_id"], _samples(table))):
        return
    table.cells["order_id"] = [str(rows_before + n + 1) for n in range(len(table.rows))]
    table.assumed.append("there is no order_id column, so the orders are numbered from the top")


def fill_gaps(table: Table) -> None:
    """Fill in the columns that coordinates, windows, vehicles and the default size imply.

    If a required column is still missing, add a fault to the header.
    """
    header = table.header
    header.unused.extend(
        f"column {column_letters(table.sheet.columns[position])}"
        for position in sorted(table.samples)
        if not header.names[position]
    )
    if "coordinates" in table.cells:
        _split_coordinates(table)
    if "window" in table.cells:
        _split_windows(table)
    if "vehicle" in table.cells:
        fill_from_vehicles(table)
    if header.kind is ORDER:
        _fill_sizes(table)
    faults = " ".join(header.faults)
    lacking = [
        c for c in header.kind.required if c not in table.cells and f"like {c};" not in faults
    ]
    if lacking:
        absent = " and no ".join(lacking)
        advice = how_to_name(header, lacking, table.sheet.rules, _samples(table))
        if "size" in lacking:
            advice += f"; if orders have no size, {table.sheet.rules.remedy('default_size', '1')}"
        header.faults.append(f"there is no {absent} column. {advice}")


def _split_coordinates(table: Table) -> None:
    cells, name = (
        table.cells["coordinates"],
        table.header.names[table.header.positions["coordinates"]],
    )
    lng_first = bool(re.search("(lng|lon).*lat", plain(name)))
    points = [split_point(as_text(cell), lng_first) for cell in cells]
    for place, (cell, point) in enumerate(zip(cells, points, strict=True)):
        # An event's "location" may be words, such as "front porch".
        if point is None and not is_blank(cell) and table.header.kind is ORDER:
            cause = f"{name!r} holds no coordinates such as 34.05, -118.25 or POINT(-118.25 34.05)"
            is_address = re.search(r"[^\W\d]{3}", as_text(cell)) and "(" not in as_text(cell)
            table.misshapen.setdefault(place, f"{cause}; {GEOCODE}" if is_address else cause)
    for axis, column in enumerate(("lat", "lng")):
        table.cells[column] = [point[axis] if point else "" for point in points]


def _split_windows(table: Table) -> None:
    cells = table.cells["window"]
    windows = {cell: ("", "") if is_blank(cell) else split_window(as_text(cell)) for cell in cells}
    for place, cell in enumerate(cells):
        if windows[cell] is None:
            cause = f"window {as_text(cell)!r:.60} is not like 09:00-11:00 or before 11:00"
            table.misshapen.setdefault(place, cause)
    for end, column in enumerate(("earliest", "latest")):
        own = table.cells.get(column) or [""] * len(cells)
        shown = ((windows[cell] or ("", ""))[end] for cell in cells)
        table.cells[column] = [given or text for given, text in zip(own, shown, strict=True)]


def _fill_sizes(table: Table) -> None:
    rules, sizes = table.sheet.rules, table.cells.get("size")
    size = rules.settings.default_size
    if size is None:
        # A header that was named as the size, and is not there, must not pass for none.
        named = own_headers("size", rules)
        if sizes is not None or any(named) or (_amounts(table) and not named):
            return
        size = 1.0
    sizes = table.cells.setdefault("size", [""] * len(table.rows))
    if count := sum(map(is_blank, sizes)):
        sizes[:] = [Assumed(f"{size} by default", size) if is_blank(s) else s for s in sizes]
        who = "the orders" if count == len(sizes) else f"{count:,} of the orders"
        table.assumed.append(f"no size is given for {who}, so each is taken as {size:g}")


def _amounts(table: Table) -> list[str]:
    """Return the unused columns that might be the size."""
    return [
        name
        for name, cells in _samples(table).items()
        if name in table.header.unused and not _NO_AMOUNT.search(plain(name)) and are_amounts(cells)
    ]


def _samples(table: Table) -> Samples:
    header = table.header
    samples = {name: table.samples.get(at, []) for at, name in enumerate(header.names) if name}
    if "name" in table.cells:
        samples[header.names[header.positions["name"]]] = table.cells["name"]
    return samples
