"""This module reads the warehouse, and works out each route's times anew from its places."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from tests.simulation.platform import (
    BIKE_COST_PER_KM,
    BIKE_KMH,
    COST_PER_KM,
    DETOUR,
    HAND_OVER,
    SPEED_KMH,
)

Cells = dict[str, Any]
Place = tuple[float, float]

SLACK = timedelta(seconds=1)
WORKED = ("delivered", "failed")
_TABLES = (
    *("zone_waves", "orders", "drivers", "route_stops", "dispatched_routes", "route_changes"),
    *("order_states", "outcomes", "pay_lines", "events", "record"),
)


class Attempt(NamedTuple):
    """An order that a driver was given in a wave, or did for a colleague."""

    order_id: str
    start: datetime
    wave: str
    zone: str
    driver_id: str
    outcome: str | None
    at: datetime | None
    share: float

    def __repr__(self) -> str:
        return f"{self.order_id} with {self.driver_id} in {self.wave} ({self.outcome or 'open'})"


class Trip(NamedTuple):
    """A driver's way from the depot through some stops. Force can add a second to a route."""

    start: datetime
    driver: Cells
    leaves_at: datetime
    depot: Place
    stops: list[Cells]  # each with its order's cells, and the `outcome` and `at` of its attempt

    def __repr__(self) -> str:
        return f"{self.driver_id}'s trip of {self.driver['wave']} {self.order_ids}"

    @property
    def driver_id(self) -> str:
        return self.driver["driver_id"]

    @property
    def order_ids(self) -> list[str]:
        return [stop["order_id"] for stop in self.stops]

    @property
    def reports(self) -> list[Cells]:
        return [stop for stop in self.stops if stop["outcome"] in WORKED]

    @property
    def hand_over(self) -> Place | None:
        """The place on the road where the driver fetches the parcels, if there is one."""
        first = self.stops[0]
        return (first["hand_over_lat"], first["hand_over_lng"]) if first["hand_over_from"] else None

    @property
    def mileage(self) -> float:
        return self.km * (BIKE_COST_PER_KM if self.driver["vehicle"] == "bike" else COST_PER_KM)

    @property
    def km(self) -> float:
        places = [self.depot, *filter(None, [self.hand_over]), *map(_place, self.stops)]
        return DETOUR * sum(map(straight_km, places, places[1:]))

    def services(self) -> list[datetime]:
        """Return when service can begin at each stop."""
        clock, place, begins = self.leaves_at, self.depot, []
        if self.hand_over:
            clock += self._driving(place, place := self.hand_over) + HAND_OVER
        for stop in self.stops:
            clock += self._driving(place, place := _place(stop))
            begins.append(max(clock, stop["earliest"] or clock))
            clock = begins[-1] + _service(stop)
        return begins

    def reaches(self, depot: Place) -> datetime:
        """Return when the driver can be at a depot afterwards, by the latest report."""
        ends_at = self.stops[-1]["leaves_at"]
        if self.reports:
            last = max(self.reports, key=lambda stop: (stop["at"], stop["stop"]))
            ends_at += max(last["at"] - last["begins_at"], timedelta(0))
            if self.reports == self.stops:
                ends_at = max(last["at"], self.stops[0]["arrives_at"]) + _service(last)
        return ends_at + self._driving(_place(self.stops[-1]), depot)

    def _driving(self, one: Place, other: Place) -> timedelta:
        speed = BIKE_KMH if self.driver["vehicle"] == "bike" else SPEED_KMH
        return timedelta(hours=DETOUR * straight_km(one, other) / speed)


@dataclass
class WarehouseView:
    """The rows of one published warehouse."""

    tables: dict[str, list[Cells]]

    def base(self, table: str) -> list[Cells]:
        """Return a table's rows that are about real dispatch."""
        return [row for row in self.tables[table] if row.get("scenario", "base") == "base"]

    def by(self, table: str, *columns: str) -> dict[Any, list[Cells]]:
        """Group a table's rows by some columns."""
        found = defaultdict(list)
        for row in self.base(table):
            found[tuple(row[column] for column in columns)].append(row)
        return found

    @cached_property
    def starts(self) -> dict[str, datetime]:
        return {row["wave"]: row["starts_at"] for row in self.base("zone_waves")}

    @cached_property
    def states(self) -> dict[str, Cells]:
        return {row["order_id"]: row for row in self.base("order_states")}

    @cached_property
    def orders(self) -> dict[tuple[str, str], Cells]:
        return {(row["wave"], row["order_id"]): row for row in self.base("orders")}

    @cached_property
    def drivers(self) -> dict[tuple[str, str], Cells]:
        return {(row["wave"], row["driver_id"]): row for row in self.base("drivers")}

    @cached_property
    def events(self) -> list[Cells]:
        """The entries of the events that stand, in the order of their times."""
        standing = {row["entry"] for row in self.base("events")}
        rows = (row for row in self.base("record") if row["entry"] in standing)
        return sorted(rows, key=lambda row: (row["at"], row["event"]))

    @cached_property
    def revisions(self) -> dict[tuple[str, str], list[Cells]]:
        """The revisions of each route in order, by wave and driver."""
        found = self.by("route_changes", "wave", "driver_id")
        return {key: sorted(own, key=lambda row: row["revision"]) for key, own in found.items()}

    @cached_property
    def attempts(self) -> list[Attempt]:
        """All attempts. A zone-wave with no events has only its stops to show for them."""
        rows = self.by("route_stops", "wave", "zone") | self.by("outcomes", "wave", "zone")
        return [
            Attempt(
                *(row["order_id"], self.starts[wave], wave, zone, row["driver_id"]),
                *(row.get("outcome"), row.get("at"), row.get("share", 1.0)),
            )
            for (wave, zone), own in rows.items()
            for row in own
        ]

    @cached_property
    def trips(self) -> list[Trip]:
        """All trips, in the order of leaving."""
        return sorted(self._trips(), key=lambda trip: trip.leaves_at)

    @cached_property
    def moves(self) -> list[Cells]:
        """The entries of all moves, one for each order. Each has its ``undo``, if there is one."""
        decisions = [row for row in self.base("record") if row["kind"] == "decision"]
        keys = {row["entry"]: row["key"] for row in decisions}
        undos = {keys.get(row["target"]): row for row in decisions if row["event"] == "undo"}
        return [r | {"undo": undos.get(r["key"])} for r in decisions if r["event"] == "move"]

    @cached_property
    def cutoffs(self) -> dict[datetime, datetime]:
        """When each wave is locked, by its start."""
        return {
            row["starts_at"]: row["starts_at"] - timedelta(minutes=row["cutoff_minutes"] or 0)
            for row in self.base("zone_waves")
        }

    def locked_until(self, now: datetime) -> datetime:
        """Return the moment up to which waves are locked: now, or a start past its cutoff."""
        return max([now, *(start for start, cutoff in self.cutoffs.items() if cutoff <= now)])

    def forced_limits(self, trip: Trip) -> str:
        """Return the limits that a dispatcher knowingly broke in moving orders to a trip."""
        own = (
            m
            for m in self.moves
            if (m["starts_at"], m["driver_id"]) == (trip.start, trip.driver_id)
        )
        return " ".join(move["reason"] or "" for move in own if move["id"] in trip.order_ids)

    def events_of(self, order_id: str, *names: str) -> list[Cells]:
        """Return an order's standing events that have one of these names."""
        own = (row for row in self.events if row["id"] == order_id and not row["starts_at"])
        return [row for row in own if row["event"] in names]

    def versions(self, kind: str, id_: str, start: datetime | None = None) -> list[Cells]:
        """Return the entries of an order, or of a driver's sign-up for one wave."""
        own = (row for row in self.base("record") if (row["kind"], row["id"]) == (kind, id_))
        return [r for r in own if r["key"].startswith(kind) and start in (None, r["starts_at"])]

    def drop_out(self, start: datetime, driver_id: str) -> Cells | None:
        """Return a driver's first no-show or withdrawal that no later sign-up has lifted."""
        versions = self.versions("driver", driver_id, start)
        times = [row["signed_up_at"] for row in versions if row["status"] == "accepted"]
        own = (row for row in self.events if (row["starts_at"], row["id"]) == (start, driver_id))
        return next((row for row in own if times and not row["at"] < times[-1] <= start), None)

    def is_no_show(self, start: datetime, driver_id: str) -> bool:
        """Say whether a driver did not show up for a wave."""
        return (self.drop_out(start, driver_id) or {}).get("event") == "no_show"

    def since(self, attempt: Attempt) -> datetime:
        """Return when an attempt's driver was called."""
        return self.drivers[attempt.wave, attempt.driver_id]["called_at"] or attempt.start

    def was_forced(self, start: datetime) -> bool:
        """Say whether a wave has ever been replanned by force."""
        return any((r["event"], r["starts_at"]) == ("force", start) for r in self.base("record"))

    def is_named(self, order_id: str, driver_id: str) -> bool:
        """Say whether an event says that this driver delivered or tried an order."""
        return any(row["driver_id"] == driver_id for row in self.events_of(order_id, *WORKED))

    def _trips(self) -> Iterator[Trip]:
        zones = self.by("zone_waves", "wave", "zone")
        attempts = defaultdict(list)
        for a in (a for a in self.attempts if a.outcome in (None, *WORKED)):
            attempts[a.wave, a.driver_id, a.order_id].append(a)
        for (wave, driver_id), stops in self.by("route_stops", "wave", "driver_id").items():
            [zone], driver = zones[wave, stops[0]["zone"]], self.drivers[wave, driver_id]
            depot, trips = (zone["depot_lat"], zone["depot_lng"]), list[Trip]()
            for stop in sorted(stops, key=lambda stop: stop["stop"]):
                if stop["loads_at"] or not trips:
                    leaves_at = stop["loads_at"] or driver["leaves_at"]
                    trips.append(Trip(zone["starts_at"], driver, leaves_at, depot, []))
                attempt = attempts[wave, driver_id, stop["order_id"]].pop(0)
                ending = {"outcome": attempt.outcome, "at": attempt.at}
                trips[-1].stops.append(self.orders[wave, stop["order_id"]] | stop | ending)
            yield from trips


def read_warehouse(root: Path) -> WarehouseView:
    """Read a workspace's warehouse, which is empty before the first publication."""
    if not (database := root / "warehouse.duckdb").exists():
        return WarehouseView({name: [] for name in _TABLES})
    with duckdb.connect() as connection:
        path = str(database).replace("'", "''")
        connection.execute(f"SET TimeZone = 'UTC'; ATTACH '{path}' AS w (READ_ONLY); USE w")
        tables = {t: connection.sql(f"FROM {t} ORDER BY ALL").pl().to_dicts() for t in _TABLES}
    return WarehouseView(tables)


def straight_km(one: Place, other: Place) -> float:
    """Return the great-circle distance between two places."""
    lat, lng, to_lat, to_lng = map(math.radians, (*one, *other))
    across = math.cos(lat) * math.cos(to_lat) * math.sin((to_lng - lng) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((to_lat - lat) / 2) ** 2 + across))


def _place(stop: Cells) -> Place:
    return stop["lat"], stop["lng"]


def _service(stop: Cells) -> timedelta:
    return timedelta(minutes=stop["service_minutes"])
