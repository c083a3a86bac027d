"""This module stores routes, the attempts on them, and the revisions that drivers were given."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import Event, last_entry
from warehouse.sql.rows import WORKED, Driver, Leg, Order, Outcome, RouteStop, ZoneWave


class Itinerary(NamedTuple):
    """An itinerary is a route's stops with their times, and its total load, km and minutes."""

    stops: tuple[RouteStop, ...] = ()
    load: float = 0.0
    km: float = 0.0
    minutes: float = 0.0
    ends_at: datetime | None = None

    @property
    def order_ids(self) -> list[str]:
        """Return the ids of the orders, in visiting order."""
        return [stop.order_id for stop in self.stops]


class HandOver(NamedTuple):
    """A hand-over is the stop at which a route's parcels are fetched from another driver."""

    driver_id: str
    lat: float
    lng: float


class Route(NamedTuple):
    """A route is one driver's trip from the depot. Force can add a second one in a wave."""

    route: int | None  # its number, once it is in the ledger
    starts_at: datetime
    wave: str
    zone: str
    driver_id: str
    since: datetime  # the wave's start, or the later time at which its driver was called
    leaves_at: datetime
    terms: ZoneWave
    driver: Driver
    plan: int  # the place on the zone-wave's frontier of the plan that is dispatched
    balance: float
    itinerary: Itinerary
    first_itinerary: Itinerary | None = None  # as it was issued, if it has changed since
    legs: tuple[Leg, ...] = ()  # on roads, those that have been measured for it
    pay: float = 0.0
    bonus_pay: float = 0.0
    adjusted_profit: float = 0.0
    worked_minutes: float | None = None  # by its events, once every stop is reported
    free_at: datetime | None = None  # when it ends, by the latest that is known
    back_at: datetime | None = None  # when its failed orders are back at the depot
    is_stale: bool = True  # whether its attempts have changed since it was last amended
    has_new_details: bool = False  # whether a stop's address or the like has changed since then
    hand_over: HandOver | None = None  # It comes between the depot and the first stop.


class Recall(StrEnum):
    """A recall says why dispatch took an order off a route, although no event required it."""

    FORCE = "its wave was replanned by force"
    DRIVER_IS_LATE = "its driver is still out on an earlier route"
    SIGN_UP_IS_GONE = "its driver's sign-up was withdrawn"
    MOVE = "a dispatcher took it off its route"
    UNDONE_MOVE = "the move that gave it to its driver was undone"


BY_DISPATCHER = Recall.MOVE, Recall.UNDONE_MOVE  # after these, nobody is called to take over


class TakeOver(StrEnum):
    """This enum says what is still to be done about an order that was handed back."""

    WANTED = "wanted"
    TOO_LATE = "too_late"  # nobody was called, but a person who names the day can fill that in


class Attempt(NamedTuple):
    """An attempt is one order on one route. It is open until it has an outcome."""

    attempt: int
    order_id: str
    starts_at: datetime  # of the wave
    route: int
    place: float  # in the route as it was issued, from 1; one that is put in later goes between
    since: datetime  # that of its route, or the later time at which it was put on that route
    order: Order  # as it was issued, with its price
    after_entry: int  # the last entry that there was when it was issued
    recalled_at: datetime | None
    recalled_for: Recall | None
    # Settling an order sets these.
    outcome: Outcome | None
    at: datetime | None
    share: float  # of the order's pay, that is earned
    tip: float | None
    reason: str | None  # why the order was not delivered by it
    is_last: bool  # whether it was the last failure that its terms allow
    has_events: bool  # whether its order has any, whichever attempt they belong to
    paid_route: int  # its own, or that of a colleague who did the work
    take_over: TakeOver | None
    is_imported: bool  # True if an older release settled it and nothing has come since
    # These are of its route.
    wave: str
    zone: str
    driver_id: str
    leaves_at: datetime
    failed_pay: float
    cancelled_pay: float
    max_attempts: int
    dropped_out: Event | None
    # These are of the paid route.
    paid_driver_id: str
    back_at: datetime | None

    @property
    def is_a_stop(self) -> bool:
        """Return whether the attempt is a stop of its route: open, delivered or failed."""
        return self.outcome is None or self.outcome in WORKED

    @property
    def is_replaced(self) -> bool:
        """Return whether force recalled the attempt before any work, so that tables omit it."""
        return self.recalled_for is Recall.FORCE and self.outcome is Outcome.HANDED_BACK


SETTLED = (
    "outcome",
    "at",
    "share",
    "tip",
    "reason",
    "is_last",
    "has_events",
    "paid_route",
    "take_over",
)

_ROUTES, _ATTEMPTS = TypeAdapter(list[Route]), TypeAdapter(list[Attempt])
_ATTEMPTS_SQL = """
SELECT a.*, r.wave, r.zone, r.driver_id, r.leaves_at, r.terms,
    p.driver_id AS paid_driver_id, p.back_at, d.entry AS left_entry, d.event AS left_event,
    d.at AS left_at, d.lat AS left_lat, d.lng AS left_lng
FROM attempts a
JOIN routes r ON r.route = a.route
JOIN routes p ON p.route = a.paid_route
LEFT JOIN sign_ups s ON s.starts_at = r.starts_at AND s.driver_id = r.driver_id
LEFT JOIN entries d ON d.entry = s.drop_out
WHERE {} ORDER BY a.since, a.attempt
"""
_OF_TERMS = ("failed_pay", "cancelled_pay", "max_attempts")


def find_routes(ledger: Ledger, condition: str, *values: Any) -> list[Route]:
    """Return the routes that meet an SQL condition, in the order in which they were issued."""
    sql = f"SELECT * FROM routes WHERE {condition} ORDER BY route"
    return _ROUTES.validate_python(ledger.rows(sql, *values))


def find_attempts(ledger: Ledger, condition: str, *values: Any) -> list[Attempt]:
    """Return the attempts ``a`` that meet an SQL condition, in the order in which they began."""
    rows = ledger.rows(_ATTEMPTS_SQL.format(condition), *values)
    for row in rows:
        terms = ZoneWave._field_defaults | row.pop("terms")
        left = {name: row.pop(f"left_{name}") for name in ("entry", "event", "at", "lat", "lng")}
        row["dropped_out"] = Event(id=row["driver_id"], **left) if left["event"] else None
        row.update({name: terms[name] for name in _OF_TERMS})
    return _ATTEMPTS.validate_python(rows)


def by_paid_route(attempts: Iterable[Attempt]) -> dict[int | None, list[Attempt]]:
    """Group attempts by the route on which they are paid. Any other route gives an empty list."""
    found: dict[int | None, list[Attempt]] = defaultdict(list)
    for attempt in attempts:
        found[attempt.paid_route].append(attempt)
    return found


def attempts_paid_on(ledger: Ledger, routes: Iterable[Route]) -> dict[int | None, list[Attempt]]:
    """Return the attempts that are paid on each of these routes, by the route's number."""
    numbers = [route.route for route in routes]
    return by_paid_route(find_attempts(ledger, f"a.paid_route {AMONG}", numbers))


def waves_to_amend(ledger: Ledger) -> list[datetime]:
    """Return the start of each wave that has a stale route, or an order that needs a driver."""
    sql = """
        SELECT starts_at FROM routes INDEXED BY stale_routes WHERE is_stale
        UNION SELECT starts_at FROM attempts INDEXED BY attempts_to_take_over
        WHERE take_over IS NOT NULL AND take_over = ?
    """
    return ledger.column(sql, TakeOver.WANTED)


def add_route(ledger: Ledger, route: Route, attempts: Iterable[Mapping[str, Any]] = ()) -> int:
    """Add a route, and return its number. Each attempt needs its ``place`` and its ``order``."""
    with ledger.writing():
        ledger.insert("routes", [route._asdict()])
        number = ledger.value("SELECT max(route) FROM routes")
        add_attempts(ledger, route._replace(route=number), route.since, attempts)
    return number


def add_attempts(
    ledger: Ledger, route: Route, since: datetime, attempts: Iterable[Mapping[str, Any]]
) -> None:
    """Add open attempts to a stored route. Each needs its ``place`` and its ``order``."""
    unsettled = dict.fromkeys(SETTLED) | {"share": 1.0, "is_last": False, "has_events": False}
    shared = {
        "starts_at": route.starts_at,
        "route": route.route,
        "paid_route": route.route,
        "since": since,
        "after_entry": last_entry(ledger),
    }
    rows = (unsettled | shared | {"order_id": a["order"].order_id, **a} for a in attempts)
    ledger.insert("attempts", rows)


def save_attempts(ledger: Ledger, attempts: Sequence[Attempt]) -> None:
    """Store what settling has changed of these attempts, and mark their routes as stale."""
    _mark_stale(ledger, [attempt.attempt for attempt in attempts])
    # Those that end come first, as an order can have only one open attempt at any moment.
    for attempt in sorted(attempts, key=lambda attempt: attempt.outcome is None):
        ledger.execute(
            f"UPDATE attempts SET ({', '.join(SETTLED)}) = ({', '.join('?' * len(SETTLED))}) "
            "WHERE attempt = ?",
            *(getattr(attempt, name) for name in (*SETTLED, "attempt")),
        )
    _mark_stale(ledger, [attempt.attempt for attempt in attempts])


def delete_attempts(ledger: Ledger, numbers: Sequence[int]) -> None:
    """Delete attempts of open waves. The routes' earlier revisions still show them."""
    _mark_stale(ledger, numbers)
    ledger.execute(f"DELETE FROM attempts WHERE attempt {AMONG}", numbers)


def mark_new_details(ledger: Ledger, order_ids: Collection[str]) -> None:
    """Mark the routes that still have to deliver these orders, so that they get a revision."""
    theirs = f"SELECT route FROM attempts WHERE order_id {AMONG} AND outcome IS NULL"
    sql = f"UPDATE routes SET is_stale = 1, has_new_details = 1 WHERE route IN ({theirs})"
    ledger.execute(sql, list(order_ids))


def _mark_stale(ledger: Ledger, attempts: Sequence[int]) -> None:
    """Mark the attempts' routes as stale, and clear the input digests of their waves' plans."""
    if not attempts:
        return
    theirs = f"FROM attempts WHERE attempt {AMONG}"
    routes = f"SELECT route {theirs} UNION SELECT paid_route {theirs}"
    ledger.execute(f"UPDATE routes SET is_stale = 1 WHERE route IN ({routes})", attempts, attempts)
    ledger.execute(
        "UPDATE plans SET inputs = NULL WHERE scenario = 'base' AND is_current "
        f"AND starts_at IN (SELECT starts_at {theirs})",
        attempts,
    )


def find_revisions(ledger: Ledger, condition: str, *values: Any) -> list[Row]:
    """Return the route revisions that meet an SQL condition, in order, each with its ``stops``."""
    sql = f"SELECT * FROM route_revisions WHERE {condition} ORDER BY number"
    revisions, stops = ledger.rows(sql, *values), defaultdict(list)
    sql = f"SELECT * FROM revision_stops WHERE number {AMONG} ORDER BY number, stop"
    for stop in ledger.rows(sql, [revision["number"] for revision in revisions]):
        stops[stop["number"]].append(stop)
    return [revision | {"stops": stops[revision["number"]]} for revision in revisions]


def add_revision(ledger: Ledger, revision: Mapping[str, Any], stops: Iterable[RouteStop]) -> None:
    """Add a row to ``route_revisions``, with the stops that the route then has."""
    with ledger.writing():
        ledger.insert("route_revisions", [revision])
        number = ledger.value("SELECT max(number) FROM route_revisions")
        rows = (
            {"number": number, "stop": place}
            | {name: getattr(stop, name) for name in ("order_id", "lat", "lng", "begins_at")}
            for place, stop in enumerate(stops, 1)
        )
        ledger.insert("revision_stops", rows)
