"""This module suggests which header may be a missing column, if one is a likely match."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text, is_blank
from dzwp_assets.sources.inbox.parse.columns import Header
from dzwp_assets.sources.inbox.parse.numbers import readings
from dzwp_assets.sources.inbox.parse.statuses import words_of
from dzwp_assets.sources.inbox.parse.units import plain, split_unit
from dzwp_assets.sources.inbox.rules import Rules

Samples = Mapping[str, Sequence[Cell]]  # the first cells under each header that is not used

GEOCODE = "dzwp needs coordinates and looks up no addresses, so geocode them first"

_ADDRESS = re.compile(r"addr|adres|street|stra(ss)?e|postcode|postal|zip|direcci|endere|indirizzo")
_ELSEWHERE = "pick|origin|from|billing|depot|store|shop|restaurant|sender|warehouse|driver"
# Each column has a pattern that its header should match, and a pattern that it should not.
_HINTS = {
    "order_id": (
        r"id$|\bref|booking|tracking|invoice|consignment|barcode|"
        r"(order|job|task|stop|parcel|shipment|delivery|ticket|bestell|auftrags) ?"
        r"(no|nr|num|number|nummer|code|key|name)$",
        f"post|zip|phone|customer|client|user|buyer|seller|product|item|sku|zone|route|tax|mail|"
        f"paid|valid|vehicle|courier|location|payment|{_ELSEWHERE}",
    ),
    "driver_id": ("id$|driver|courier|rider|name", "phone|mail|zone|vehicle|licen|plate|paid"),
    "lat": (r"lat\b|latitud|breite|\by$", f"flat|{_ELSEWHERE}"),
    "lng": (r"(lng|lon|long)\b|longitud|\bx$", _ELSEWHERE),
    "size": (
        r"size|weight|\bwt|vol|qty|quantit|parcel|package|items|pieces|units|boxes|bags|pallets|"
        r"crates|cartons|[ck]olli|menge|gewicht|\b(kg|lbs?)\b",
        r"price|cost|fee|value|amount|tax|discount|total$|\b(id|no|number|code)$",
    ),
    "capacity": (r"\bcap|load|max|\bkg", "hour|minute|time|speed|km|stops|distance"),
    "signed_up_at": (
        r"sign|regist|joined|applied|submit|time|since|\bat$",
        "birth|expir|updat|shift|end|start|until|zone",
    ),
}
_ORDER_NUMBER = re.compile(r"#?[A-Z]{0,4}-?\d+")
_MOST_NAMES = 40


def how_to_name(header: Header, lacking: list[str], rules: Rules, samples: Samples) -> str:
    """Return the headers found, and the line that would name the columns that are lacking."""
    names = [name for name in header.names if name]
    text = f"The headers are {', '.join(f'{name!r:.60}' for name in names[:_MOST_NAMES])}"
    text += f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    likely = likely_headers(header, lacking, samples)
    if "lat" in lacking and "lat" not in likely and any(_ADDRESS.search(plain(n)) for n in names):
        text += f". {GEOCODE}"
    entries = {column: likely.get(column, "YOUR HEADER") for column in lacking}
    return f"{text}. To say which is which, {rules.lines_to_paste('columns', entries)}"


def likely_headers(header: Header, lacking: list[str], samples: Samples) -> dict[str, str]:
    """Return a header for each of these columns that one suits, by its words and its cells."""
    free, likely = list(header.unused), {}
    for column in lacking:
        wanted, unwanted = _HINTS.get(column, ("$^", ""))
        suited = [
            name
            for name in free
            if re.search(wanted, words_of(name))
            and not re.search(unwanted, words_of(name))
            and _may_hold(column, samples.get(name), header)
        ]
        if suited:
            likely[column] = max(suited, key=lambda n: SequenceMatcher(None, n, column).ratio())
            free.remove(likely[column])
    if "order_id" in lacking and (position := header.positions.get("name")) is not None:
        # Shopify heads the order's number "Name".
        cells = [cell for cell in samples.get(header.names[position], ()) if not is_blank(cell)]
        if cells and all(_ORDER_NUMBER.fullmatch(as_text(cell)) for cell in cells):
            likely["order_id"] = header.names[position]
    return likely


def are_amounts(cells: Sequence[Cell]) -> bool:
    """Say whether most of these cells are numbers that could be sizes."""
    numbers = (readings(split_unit(as_text(cell))[0], "size").values() for cell in cells)
    amounts = sum(any(value >= 0 for value in own) for own in numbers)
    return 2 * amounts > sum(not is_blank(cell) for cell in cells)


def _may_hold(column: str, cells: Sequence[Cell] | None, header: Header) -> bool:
    if cells is None:
        return True
    if column in ("size", "capacity"):
        return are_amounts(cells)
    may_repeat = column != "order_id" or "line_item" in header.positions
    return bool(cells) and (may_repeat or len(set(cells)) == len(cells))
