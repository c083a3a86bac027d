"""What a table lacks: filled from another column or a setting, or else named with its remedy."""

import re
from collections import Counter
from difflib import SequenceMatcher

from dzwp_assets.sources.inbox.formats.sheets import (
    Assumed,
    Cell,
    as_text,
    column_letters,
    is_blank,
)
from dzwp_assets.sources.inbox.parse.columns import ORDER, Header, own_headers
from dzwp_assets.sources.inbox.parse.numbers import readings, split_point
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import plain, split_unit
from dzwp_assets.sources.inbox.parse.windows import split_window
from dzwp_assets.sources.inbox.rules import Rules

_ADDRESS = re.compile(r"addr|adres|street|stra(ss)?e|postcode|postal|zip|direcci|endere|indirizzo")
_NO_AMOUNT = re.compile(r"phone|mobile|^tel|zip|postal|postcode|pincode|id$|year")
_GEOCODE = "dzwp needs coordinates and looks up no addresses, so geocode them first"
# Parts of the names that platforms give the required columns. They only shape a suggestion.
_HINTS = {
    "order_id": "id$|ref|booking|tracking|number|no$|code",
    "driver_id": "id$|driver|courier|rider|name",
    "lat": "lat|^y$",
    "lng": "lng|lon|^x$",
    "size": "size|weight|wt|vol|qty|parcel|package|item|kg|lb",
    "capacity": "cap|load|max|kg",
    "signed_up_at": "sign|time|date|at$|since",
}
_MOST_NAMES = 40


def fill_gaps(table: Table) -> None:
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
        _fill_capacities(table)
    if header.kind is ORDER:
        _fill_sizes(table)
    faults = " ".join(header.faults)
    lacking = [
        c for c in header.kind.required if c not in table.cells and f"like {c};" not in faults
    ]
    if lacking:
        absent = " and no ".join(lacking)
        advice = how_to_name(header, lacking, table.sheet.rules, _amounts(table))
        if "size" in lacking:
            advice += f"; if orders have no size, {table.sheet.rules.remedy('default_size', '1')}"
        header.faults.append(f"there is no {absent} column. {advice}")


def how_to_name(header: Header, lacking: list[str], rules: Rules, amounts: list[str]) -> str:
    """The headers found, and the line that would name the columns that are lacking."""
    names = [name for name in header.names if name]
    text = f"The headers are {', '.join(f'{name!r:.60}' for name in names[:_MOST_NAMES])}"
    text += f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    free, entries = list(header.unused), {}
    for column in lacking:
        pool = [name for name in free if name in amounts] if column == "size" and amounts else free
        hinted = [name for name in pool if re.search(_HINTS[column], plain(name))]
        likely = hinted or (pool if pool is not free else [])
        if likely:
            entries[column] = max(likely, key=lambda n: SequenceMatcher(None, n, column).ratio())
            free.remove(entries[column])
    if "lat" in lacking and "lat" not in entries and any(_ADDRESS.search(plain(n)) for n in names):
        text += f". {_GEOCODE}"
    entries = {column: entries.get(column, "YOUR HEADER") for column in lacking}
    return f"{text}. To say which is which, {rules.lines_to_paste('columns', entries)}"


def _split_coordinates(table: Table) -> None:
    cells, name = (
        table.cells["coordinates"],
        table.header.names[table.header.positions["coordinates"]],
    )
    lng_first = bool(re.search("(lng|lon).*lat", plain(name)))
    points = [split_point(as_text(cell), lng_first) for cell in cells]
    for place, (cell, point) in enumerate(zip(cells, points, strict=True)):
        if point is None and not is_blank(cell):
            cause = f"{name!r} holds no coordinates such as 34.05, -118.25 or POINT(-118.25 34.05)"
            is_address = re.search(r"[^\W\d]{3}", as_text(cell)) and "(" not in as_text(cell)
            table.misshapen.setdefault(place, f"{cause}; {_GEOCODE}" if is_address else cause)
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


def _fill_capacities(table: Table) -> None:
    rules, vehicles = table.sheet.rules, list(map(as_text, table.cells["vehicle"]))
    known = {plain(vehicle): room for vehicle, room in rules.settings.capacities.items()}
    capacities = table.cells.setdefault("capacity", [""] * len(vehicles))
    blanks = [
        n for n, cell in enumerate(capacities) if is_blank(cell) and not is_blank(vehicles[n])
    ]
    filled: Counter[str] = Counter()
    for place in blanks:
        if room := known.get(plain(vehicle := vehicles[place])):
            capacities[place] = Assumed(f"{room} by default", room)
            filled[f"{room:g} for {vehicle.casefold()}"] += 1
        else:
            table.misshapen.setdefault(
                place,
                f"capacity is missing, and vehicle {vehicle!r:.60} has none set; with the right "
                f"number, {rules.lines_to_paste('capacities', {vehicle: 100})}",
            )
    if filled:
        uses = ", ".join(f"{what} ({count})" for what, count in filled.items())
        table.assumed.append(f"capacity is taken from the vehicle: {uses}")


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
    """The unused columns that might be the size."""
    return [
        name
        for position, cells in sorted(table.samples.items())
        if (name := table.header.names[position])
        and not _NO_AMOUNT.search(plain(name))
        and 2 * sum(map(_is_amount, cells)) > sum(not is_blank(cell) for cell in cells)
    ]


def _is_amount(cell: Cell) -> bool:
    return any(value >= 0 for value in readings(split_unit(as_text(cell))[0], "size").values())
