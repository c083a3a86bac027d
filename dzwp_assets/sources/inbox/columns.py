"""The two kinds of table, and how a header row is recognised."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from dzwp_assets.sources.inbox.sheets import Cell


class Kind(NamedTuple):
    noun: str
    required: tuple[str, ...]  # the id first
    optional: tuple[str, ...]


_WHERE_AND_WHEN = ("zone", "wave", "delivery_time", "date")
ORDER = Kind(
    "order",
    ("order_id", "lat", "lng", "size"),
    ("pay", "service_minutes", "placed_at", *_WHERE_AND_WHEN),
)
SIGN_UP = Kind(
    "driver",
    ("driver_id", "capacity", "signed_up_at"),
    ("bonus", "max_minutes", *_WHERE_AND_WHEN),
)

_SYNONYMS = {
    "order_id": "order order_no order_nr order_number order_ref order_reference",
    "lat": "latitude delivery_lat delivery_latitude dropoff_lat dropoff_latitude",
    "lng": "lon long longitude delivery_lng delivery_lon delivery_longitude dropoff_lng "
    "dropoff_lon dropoff_longitude",
    "size": "order_size volume litres liters demand load weight quantity qty",
    "pay": "driver_pay delivery_pay payout",
    "service_minutes": "service service_time service_duration",
    "placed_at": "placed placed_time order_time ordered_at created created_at",
    "driver_id": "driver driver_no driver_nr driver_number courier courier_id crowdshipper "
    "crowdshipper_id rider rider_id",
    "capacity": "vehicle_capacity vehicle_size cap",
    "signed_up_at": "signed_up sign_up sign_up_at sign_up_time signed_up_time registered_at "
    "created_at timestamp",
    "bonus": "bonus_rate",
    "max_minutes": "max max_time max_duration time_limit shift_minutes",
    "zone": "zone_id zone_name delivery_zone dispatch_zone",
    "wave": "wave_start wave_time wave_starts_at dispatch_wave slot time_slot",
    "delivery_time": "deliver_at delivery_at delivery_datetime",
    "date": "day delivery_date wave_date",
}
_AMOUNT = "l litre litres liter liters m3 kg lb lbs unit units packages parcels"
_DEGREES = "deg degrees wgs84"
_MINUTES = "min mins minutes"
_CLOCK = "local utc"
# A unit that is not listed, as in "service (seconds)", is refused rather than misread.
_UNITS = {
    "lat": _DEGREES,
    "lng": _DEGREES,
    "size": _AMOUNT,
    "capacity": _AMOUNT,
    "pay": "usd eur gbp cad aud chf",
    "service_minutes": _MINUTES,
    "max_minutes": _MINUTES,
    "bonus": "percent pct",
} | dict.fromkeys(("placed_at", "signed_up_at", "wave", "delivery_time"), _CLOCK)


class Header(NamedTuple):
    kind: Kind
    positions: dict[str, int]
    units: dict[str, str]
    width: int
    faults: list[str]

    def pick(self, cells: Sequence[Cell]) -> dict[str, Cell]:
        """A row's cells by column."""
        return {c: cells[at] if at < len(cells) else "" for c, at in self.positions.items()}


def is_plain_unit(cell: Cell, column: str) -> bool:
    """Whether ``cell``, in a row of units, leaves the column's values as they would be read."""
    return _key(cell) in {"", *_UNITS.get(column, "").split()} - {"percent", "pct", "utc"}


def count_names(cells: Sequence[Cell]) -> int:
    return len({key for key in map(_key, cells) if key in _NAMES[ORDER] or key in _NAMES[SIGN_UP]})


def read_header(cells: Sequence[Cell]) -> Header | None:
    """The header that these cells are, if they name two of a kind's required columns."""
    if count_names(cells) < 2:
        return None
    headers = [_match(cells, kind) for kind in (ORDER, SIGN_UP)]
    best = max(headers, key=lambda header: _required(header) / len(header.kind.required))
    return best if _required(best) >= 2 else None


def _required(header: Header) -> int:
    return sum(column in header.positions for column in header.kind.required)


def _match(cells: Sequence[Cell], kind: Kind) -> Header:
    claims: dict[str, list[tuple[int, int, str]]] = {}
    unknown = []
    for position, cell in enumerate(cells):
        if match := _NAMES[kind].get(_key(cell)):
            column, rank, unit = match
            claims.setdefault(column, []).append((rank, position, unit))
        elif cell:
            unknown.append(str(cell))
    header = Header(kind, {}, {}, len(cells), [])
    for column, rivals in claims.items():
        best = [claim for claim in rivals if claim[0] == min(rivals)[0]]
        _, header.positions[column], header.units[column] = best[0]
        if len(best) > 1:
            names = " and ".join(repr(cells[position]) for _, position, _ in best)
            header.faults.append(f"columns {names} could each be {column}; give just one that name")
    for column in (*kind.required, *kind.optional):
        if column not in claims:
            if near := [name for name in unknown if _resembles(name, column)]:
                header.faults.append(
                    f"column {near[0]!r} looks like {column}; if it is, in the same unit, "
                    "give it that name, and if not, a different one"
                )
            elif column in kind.required:
                header.faults.append(f"there is no {column} column")
    return header


def _resembles(name: str, column: str) -> bool:
    known = [column, *_SYNONYMS[column].split()]
    without_unit = re.sub(r"\(.*\)|\[.*\]|[ _](s|secs?|seconds|h|hours|cents|ml|g)$", "", name)
    return _key(without_unit) in map(_key, known) or bool(
        get_close_matches(_key(name), [_key(column)], cutoff=0.85)
    )


@lru_cache(maxsize=4096)
def _key(cell: Cell) -> str:
    text = unicodedata.normalize("NFKC", str(cell)[:200]).casefold()
    return re.sub(r"[\W_]+", "", text.replace("%", "percent"))


def _names(kind: Kind) -> dict[str, tuple[str, int, str]]:
    """Each spelling's column, rank and unit. A column's own name outranks its synonyms."""
    names = {"id": (kind.required[0], 2, "")}
    for column in (*kind.required, *kind.optional):
        for name in (*_SYNONYMS[column].split(), column):
            for unit in ("", *_UNITS.get(column, "").split()):
                names[_key(name + unit)] = column, int(name != column), unit
    return names


_NAMES = {kind: _names(kind) for kind in (ORDER, SIGN_UP)}
