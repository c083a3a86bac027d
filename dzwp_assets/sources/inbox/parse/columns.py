"""This module defines the three kinds of table, and recognises their header rows."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text, is_blank
from dzwp_assets.sources.inbox.parse.units import (
    MONEY_COLUMNS,
    Unit,
    find_currency,
    find_unit,
    plain,
    suits,
)
from dzwp_assets.sources.inbox.rules import Rules
from warehouse.sql.schema import DETAILS


class Kind(NamedTuple):
    """A kind of table (orders, sign-ups or events) has required and optional columns."""

    noun: str
    required: tuple[str, ...]  # the id first, if it has one of its own
    optional: tuple[str, ...]


_WHEN = ("wave", "delivery_time", "date")
_RULES = ("weight", "skills", "window", "earliest", "latest", "pinned_driver")
_OF_VEHICLE = ("max_stops", "cost_per_km", "profile", "speed_kmh")
_EXTRAS = ("coordinates", "pay", "tip", "service_minutes", "placed_at", "status", "zone")
# These say what a row is, and whether it goes out. They are never a fault, and are not stored.
# A table may have several of each, whose cells are joined.
MARKERS = (
    *("line_item", "stop_type", "payment_status", "fulfilment_status"),
    *("cancelled_at", "delivered_at"),
)
JOINT = " | "
YES = ("1", "true", "yes", "y", "x")
ORDER = Kind(
    "order",
    ("order_id", "lat", "lng", "size"),
    (*_EXTRAS, *_WHEN, *_RULES, *DETAILS, *MARKERS),
)
SIGN_UP = Kind(
    "driver",
    ("driver_id", "capacity", "signed_up_at"),
    (
        *("vehicle", "bonus", "max_minutes", "zone", *_WHEN, "max_weight", "skills"),
        *("available_from", "available_until", *_OF_VEHICLE),
    ),
)
PLACE = ("lat", "lng", "coordinates")
EVENT = Kind(
    "event", ("status", "at"), ("order_id", "driver_id", "reason", "wave", "date", "tip", *PLACE)
)
STAND_INS = {"lat": "coordinates", "lng": "coordinates", "capacity": "vehicle"}

_SYNONYMS = {
    "order_id": "order order_no order_nr order_number order_ref order_reference",
    "lat": "latitude delivery_lat delivery_latitude dropoff_lat dropoff_latitude",
    "lng": "lon long longitude delivery_lng delivery_lon delivery_longitude dropoff_lng "
    "dropoff_lon dropoff_longitude",
    "coordinates": "coords location position point gps geometry geom wkt lat_lng lat_lon lat_long "
    "latitude_longitude lng_lat lon_lat long_lat delivery_location dropoff_location "
    "delivery_coordinates dropoff_coordinates",
    "size": "order_size volume litres liters demand load quantity qty",
    "weight": "mass order_weight parcel_weight package_weight gross_weight",
    "max_weight": "weight_limit weight_capacity payload max_payload",
    "skills": "skill required_skills skills_required skills_needed",
    "window": "time_window delivery_window delivery_time_window",
    "earliest": "window_start window_from window_open time_window_start delivery_window_start "
    "tw_start earliest_time earliest_delivery deliver_after deliver_from not_before",
    "latest": "window_end window_to window_close time_window_end delivery_window_end tw_end "
    "latest_time latest_delivery deliver_by deliver_before not_after deadline",
    # Not "driver" or "assigned driver": an export uses those for whoever took the order last time.
    "pinned_driver": "pinned_driver_id pinned_to pin_to pin_driver pinned_courier pinned_rider "
    "required_driver required_driver_id fixed_driver only_driver",
    "available_from": "available_at available_after shift_start",
    "available_until": "available_to available_till shift_end shift_end_time end_of_shift "
    "shift_finish",
    "max_stops": "maximum_stops stop_limit max_drops max_doors",
    "cost_per_km": "cost_km rate_per_km km_rate refund_per_km mileage_per_km",
    "profile": "road_profile routing_profile vehicle_profile",
    "speed_kmh": "speed average_speed avg_speed",
    "pay": "driver_pay delivery_pay payout",
    "tip": "tips tip_amount driver_tip gratuity",
    "service_minutes": "service service_time service_duration",
    "placed_at": "placed placed_time order_time ordered_at created created_at",
    "status": "order_status delivery_status order_state event event_type outcome",
    "at": "time timestamp event_time event_at occurred_at happened_at",
    "reason": "failure_reason cancellation_reason",
    "address": "delivery_address street_address customer_address dropoff_address full_address",
    "name": "customer customer_name recipient recipient_name contact_name",
    "phone": "telephone tel mobile phone_number customer_phone recipient_phone contact_phone",
    "notes": "note instructions delivery_notes delivery_instructions comment comments",
    "driver_id": "driver driver_no driver_nr driver_number courier courier_id crowdshipper "
    "crowdshipper_id rider rider_id",
    "capacity": "vehicle_capacity vehicle_size cap",
    "vehicle": "vehicle_type type_of_vehicle vehicle_class transport transport_type",
    "signed_up_at": "signed_up sign_up sign_up_at sign_up_time signed_up_time registered_at "
    "created_at timestamp",
    "bonus": "bonus_rate",
    "max_minutes": "max max_time max_duration time_limit shift_minutes",
    "zone": "zone_id zone_name delivery_zone dispatch_zone",
    "wave": "wave_start wave_time wave_starts_at dispatch_wave slot time_slot",
    "delivery_time": "deliver_at delivery_at delivery_datetime",
    "date": "day delivery_date wave_date",
    "line_item": "item item_id item_no item_number item_name item_sku item_code item_title "
    "item_description order_item order_item_id line_item_id line_item_name line_item_sku "
    "line_item_title line_id line_no line_number order_line order_line_id sku product product_id "
    "product_name product_title product_code product_sku variant variant_id variation_id article",
    "stop_type": "type task_type job_type order_type visit_type location_type node_type kind "
    "activity activity_type action service_type delivery_type delivery_method shipping_method "
    "shipping_method_title fulfilment_type fulfillment_type fulfilment_method fulfillment_method "
    "pickup_or_delivery pickup_delivery is_pickup is_depot",
    "payment_status": "financial_status payment_state refund_status",
    "fulfilment_status": "fulfillment_status line_item_fulfillment_status shipping_status "
    "shipment_status",
    "cancelled_at": "canceled_at cancelled_on canceled_on cancelled_date canceled_date cancel_date "
    "cancellation_date cancelation_date cancellation_time cancelled_time cancel_time "
    "date_cancelled date_canceled cancelled canceled is_cancelled is_canceled voided_at",
    "delivered_at": "delivered delivered_on delivered_date date_delivered is_delivered "
    "fulfilled_at",
}
# Columns whose names are too common for a near miss to be a fault.
_NOT_GUESSED = (
    *("coordinates", "vehicle", "status", "weight", "window", "reason", "tip", "pinned_driver"),
    "profile",
    *DETAILS,
    *MARKERS,
)
# In the plural these are more likely to be counts, or something else.
_ONLY_SINGULAR = re.compile(
    "order|driver|courier|rider|crowdshipper|customer|recipient|point|position|location|day|"
    "service|vehicle|slot|wave|zone|event|time|cap|max|load|long|transport|payout|at|mobile"
)
_PLURAL = 3  # the rank of a name's plural
_WORD = re.compile(r"[A-Z]?[a-z]+\d?|[A-Z]+\d?(?![a-z])|[^\s_()\[\]/.,:;-]")


class Header(NamedTuple):
    """A header maps a table's own column names to dzwp's columns, with their units and faults."""

    kind: Kind
    names: list[str]  # as they are written, one for each position
    positions: dict[str, int]
    units: dict[str, Unit]  # as the header, a row of units or the column's cells state them
    faults: list[str]
    unused: list[str]  # the names of the other columns
    markers: dict[str, list[int]]  # all the positions of each of ``MARKERS``

    @property
    def width(self) -> int:
        """Return the number of cells in the header row."""
        return len(self.names)

    @property
    def size_unit(self) -> Unit | None:
        """Return the stated unit of the sizes or capacities, or None if none is specific."""
        unit = self.units.get("size" if self.kind is ORDER else "capacity")
        return None if unit and unit.dimension == "any" else unit

    @property
    def echoes(self) -> set[str]:
        """Return {"weight"} if the weight column is also the size, or else an empty set.

        The faults of such a column are reported once, as faults of the size.
        """
        is_size = "size" in self.positions and self.positions["size"] == self.positions.get(
            "weight"
        )
        return {"weight"} if is_size else set()

    @property
    def planned_by(self) -> dict[str, int]:
        """Return the columns' positions, without details and markers, which are free text."""
        return {c: at for c, at in self.positions.items() if c not in DETAILS and c not in MARKERS}

    def has(self, column: str) -> bool:
        """Return whether the table has this column, or one that can stand in for it."""
        return column in self.positions or STAND_INS.get(column) in self.positions

    def pick(self, cells: Sequence[Cell]) -> dict[str, Cell]:
        """Return a row's cells by column. The cells of a marker's several columns are joined."""
        picked = {c: cells[at] if at < len(cells) else "" for c, at in self.positions.items()}
        for column, positions in self.markers.items():
            texts = (self._marker(column, at, cells[at]) for at in positions if at < len(cells))
            picked[column] = JOINT.join(filter(None, texts))
        return picked

    def _marker(self, column: str, position: int, cell: Cell) -> str:
        text = "" if is_blank(cell) else as_text(cell)
        # Under a header such as "is_depot", a yes stands for the header.
        return (
            self.names[position]
            if column == "stop_type" and self._is_ticked(position, text)
            else text
        )

    def _is_ticked(self, position: int, text: str) -> bool:
        return text.casefold() in YES and plain(self.names[position]).startswith("is")


class _Claim(NamedTuple):
    rank: int  # the user's word first, then a column's own name, its synonyms, and plurals
    column: str
    unit: Unit | None


def count_names(cells: Sequence[Cell], rules: Rules) -> int:
    """Count the distinct cells that name a column of any kind of table."""
    names = {plain(cell): as_text(cell) for cell in cells}.values()
    return sum(any(_claims(name, kind, rules) for kind in _NAMES) for name in names)


def read_header(cells: Sequence[Cell], rules: Rules) -> Header | None:
    """Return these cells as a header, or None unless they name two required columns of one kind."""
    if count_names(cells, rules) < 2:
        return None
    best = likeliest_header(cells, rules)
    return best if _required(best) >= 2 else None


def likeliest_header(cells: Sequence[Cell], rules: Rules) -> Header:
    """Return these cells as the header of the kind of table that they fit best."""
    names = list(map(as_text, cells))
    headers = [header_of(names, kind, rules) for kind in (ORDER, SIGN_UP)]
    if rules.is_past:
        return headers[0]
    best = max(headers, key=lambda header: _required(header) / len(header.kind.required))
    events = header_of(names, EVENT, rules)
    return events if _are_events(events, headers) else best


def _are_events(events: Header, others: list[Header]) -> bool:
    """Return whether a header is one of events.

    A status and a time do not settle this, because orders and sign-ups may have them too. Nor does
    a place, which events may have.
    """
    found, theirs = events.positions, {column for other in others for column in other.positions}
    if _required(events) < 2 or found.keys().isdisjoint({"order_id", "driver_id"}):
        return False
    is_placed = not theirs.isdisjoint({"lat", "coordinates"})
    return theirs.isdisjoint({"size", "capacity", "vehicle"}) and not (
        is_placed and plain(events.names[found["at"]]) in ("time", "timestamp")
    )


def own_headers(column: str, rules: Rules) -> tuple[str, ...]:
    """Return the headers that [inbox.columns] gives for a column.

    An empty name means that no header is to be read as that column.
    """
    given = {str(key): names for key, names in rules.settings.columns.items()}.get(column, ())
    return (given,) if isinstance(given, str) else given


def _required(header: Header) -> int:
    return sum(map(header.has, header.kind.required))


def header_of(names: list[str], kind: Kind, rules: Rules) -> Header:
    """Return the header that these names make for one kind of table."""
    claims: dict[str, dict[int, _Claim]] = {}
    for position, name in enumerate(names):
        for claim in _claims(name, kind, rules):
            claims.setdefault(claim.column, {})[position] = claim
    unknown = [n for at, n in enumerate(names) if n and all(at not in c for c in claims.values())]
    _drop_needless(claims, rules)
    header = Header(kind, names, {}, {}, [], [], {})
    incidental = PLACE if kind is EVENT else ()  # Only a withdrawal needs its place.
    for column, rivals in claims.items():
        first = min(claim.rank for claim in rivals.values())
        best = [position for position, claim in rivals.items() if claim.rank == first]
        header.positions[column] = best[0]
        if column in MARKERS:
            header.markers[column] = best if first < 0 else list(rivals)
        if column in MARKERS or column in incidental:
            continue
        if (unit := rivals[best[0]].unit) and suits(unit, column):
            header.units[column] = unit
        elif unit:
            header.faults.append(f"column {names[best[0]]!r} is in {unit.name}, so is no {column}")
        if len(best) > 1 and column not in ("reason", *DETAILS):
            header.faults.append(
                f"columns {' and '.join(repr(names[at]) for at in best)} could each be {column}; "
                f"to choose, {rules.lines_to_paste('columns', {column: names[best[0]]})}"
            )
    for column in (*kind.required, *kind.optional):
        is_guessed = column not in (*_NOT_GUESSED, *incidental)
        if header.has(column) or not is_guessed or "" in own_headers(column, rules):
            continue
        if near := [name for name in unknown if _resembles(name, column)]:
            header.faults.append(
                f"column {near[0]!r} looks like {column}; if it is, in the same unit, "
                f"{rules.lines_to_paste('columns', {column: near[0]})}; "
                f"if not, {rules.lines_to_paste('columns', {column: ''})}"
            )
    used = {*header.positions.values(), *(at for own in header.markers.values() for at in own)}
    header.unused.extend(name for at, name in enumerate(names) if name and at not in used)
    return header


def _drop_needless(claims: dict[str, dict[int, _Claim]], rules: Rules) -> None:
    """Drop the claims of stand-in columns, such as ``window``, where the real ones are present.

    Also use the weight as the size if the table has no size.
    """
    if "lat" in claims and "lng" in claims and claims["lat"].keys() == claims["lng"].keys():
        claims["coordinates"] = claims.pop("lat")
    if any(claim.rank < 0 for claim in claims.get("coordinates", {}).values()):
        claims.pop("lat", None)
        claims.pop("lng", None)
    elif "lat" in claims or "lng" in claims:
        claims.pop("coordinates", None)
    if "weight" in claims and "size" not in claims and not own_headers("size", rules):
        claims["size"] = claims["weight"]
    if "earliest" in claims and "latest" in claims:
        claims.pop("window", None)
    # With no types set, a vehicle is only a label, so a second such column is no fault.
    has_types = rules.vehicles or rules.settings.capacities
    if "capacity" in claims and "vehicle" in claims and not has_types:
        claims["vehicle"] = dict([min(claims["vehicle"].items(), key=lambda own: own[1].rank)])


def _claims(name: str, kind: Kind, rules: Rules) -> list[_Claim]:
    if not name:
        return []
    own = [
        _Claim(-1, column, _trailing_unit(name, column))
        for column in rules.settings.columns
        if column in kind.required + kind.optional
        and any(is_same(name, given) for given in own_headers(column, rules))
    ]
    known = _known(name, kind)
    return own or ([known] if known and "" not in own_headers(known.column, rules) else [])


def is_same(name: str, given: str) -> bool:
    """Return whether two headers are the same apart from case, spacing and punctuation."""
    return plain(name) == plain(given) if plain(given) else name == given


@lru_cache(maxsize=4096)
def _known(name: str, kind: Kind) -> _Claim | None:
    """Return the column and the unit that a built-in header name stands for, or None."""
    if bracket := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]", name):
        claim = _NAMES[kind].get(plain(bracket[1]))
        if claim and claim.column in MONEY_COLUMNS and (unit := find_currency(bracket[2])):
            return claim._replace(unit=unit)
    key = re.sub(r"^(\W)(.+)", r"\2\1", plain(name))  # "$ pay"
    for cut in range(len(key), 1, -1):
        if claim := _NAMES[kind].get(key[:cut]):
            if claim.rank == _PLURAL and cut == len(key) and _WORD.findall(name)[-1].lower() == "s":
                continue  # "service_time_s" is in seconds
            if not (rest := key[cut:]):
                return claim._replace(unit=_trailing_unit(key, claim.column))
            unit = find_unit(rest) or find_unit(rest.removeprefix("in"))
            # "Services" is no service in seconds.
            is_plural = rest == "s" and _WORD.findall(name)[-1].lower() != "s"
            if suits(unit, claim.column) and not is_plural:
                return claim._replace(unit=unit)
    return None


def _trailing_unit(name: str, column: str) -> Unit | None:
    """Return the unit in a header's name, such as "Gross wt (lb)" or "stopSeconds"."""
    if (bracket := re.search(r"[(\[]([^()\[\]]+)[)\]]\W*$", name)) and find_unit(bracket[1]):
        return find_unit(bracket[1])
    if bracket and column in MONEY_COLUMNS and (currency := find_currency(bracket[1])):
        return currency
    words = _WORD.findall(name.replace("³", "3"))
    endings = ["".join(words[-2:]), *words[::-1]]
    # Many a word is some currency's code, as "all" and "top" are, so those count only at the end.
    found = (find_unit(ending) for ending in (endings[:2] if column in MONEY_COLUMNS else endings))
    return next((unit for unit in found if suits(unit, column)), None)


def _resembles(name: str, column: str) -> bool:
    known = [column, *_SYNONYMS[column].split()]
    without_unit = re.sub(r"\(.*\)|\[.*\]|[ _](ms|days|cents|pence|gal|gallons|tons?)$", "", name)
    # Many a word is close to these, as "flat" is, and a table that lacks them is refused anyway.
    close = [] if column in ("lat", "lng") else [plain(column)]
    is_close = bool(get_close_matches(plain(name), close, cutoff=0.85))
    return is_close or plain(without_unit) in map(plain, known)


def _names(kind: Kind) -> dict[str, _Claim]:
    names = {} if kind is EVENT else {"id": _Claim(2, kind.required[0], None)}
    for column in (*kind.required, *kind.optional):
        for name in (*_SYNONYMS[column].split(), column):
            names[plain(name)] = _Claim(int(name != column), column, None)
    for name, claim in list(names.items()):
        if claim.column not in MARKERS and not _ONLY_SINGULAR.fullmatch(name):
            plural = re.sub("(?<=t)y$", "ie", name) + ("es" if name.endswith("s") else "s")
            names.setdefault(plural, claim._replace(rank=_PLURAL))
    if kind is ORDER:
        names |= dict.fromkeys(("ref", "reference"), _Claim(_PLURAL + 1, "order_id", None))
    return names


_NAMES = {kind: _names(kind) for kind in (ORDER, SIGN_UP, EVENT)}
