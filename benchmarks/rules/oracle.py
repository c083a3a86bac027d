"""The rules that must always hold, judged from what the platform wrote and the warehouse shows.

It imports nothing of dzwp. A new rule is a method that yields its faults, listed in ``faults``.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import duckdb

from benchmarks.rules.platform import CAPACITY, DETOUR, SPEED_KMH, Order, Platform
from benchmarks.rules.told import UNKNOWN, Told, after_reading

Shown = dict[str, list[dict[str, Any]]]  # rows, by table

_STATES: dict[str, set[str | None]] = {
    "unknown": {None},
    "good": {"waiting", "planned", "undeliverable"},
    "rejected": {"rejected"},
    "withdrawn": {"withdrawn"},
}
_TABLES = ("zone_waves", "orders", "drivers", "route_stops", "dispatched_routes", "order_states")


def read_warehouse(root: Path) -> Shown:
    if not (database := root / "warehouse.duckdb").exists():
        return {name: [] for name in _TABLES}
    with duckdb.connect() as connection:
        path = str(database).replace("'", "''")
        connection.execute(f"SET TimeZone = 'UTC'; ATTACH '{path}' AS w (READ_ONLY); USE w")
        return {t: connection.sql(f"FROM {t} ORDER BY ALL").pl().to_dicts() for t in _TABLES}


class Oracle:
    """Tell it of each run, and ask for ``faults`` after each publication."""

    def __init__(self, platform: Platform) -> None:
        self._platform, self._latest = platform, datetime.min.replace(tzinfo=UTC)
        self._told: dict[str, set[Told]] = {}  # more than one, where a killed run leaves doubt
        self._frozen: set[datetime] = set()
        self._named: set[datetime] = set()
        self._forced: set[datetime] = set()
        self.shown = read_warehouse(platform.root)

    def note_reading(self, surely: bool = True) -> None:
        platform = self._platform
        self._latest = max(self._latest, platform.now)
        rows = (row for own in platform.files.values() for row in own)
        for id_ in {*self._told, *(row.order_id for row in rows if isinstance(row, Order))}:
            was = self._told.get(id_, {UNKNOWN})
            then = (after_reading(told, id_, platform, self._frozen, self._latest) for told in was)
            self._told[id_] = set().union(*then, () if surely else was)

    def note_asking(self, starts: Collection[datetime], force: bool) -> None:
        """A person has asked for these waves by name."""
        self._named.update(starts)
        self._forced.update(starts if force else ())

    def faults(self, planned: bool = True) -> list[str]:
        """``planned`` says that the waves were planned after the inbox was last read."""
        before, self.shown = self.shown, read_warehouse(self._platform.root)
        found = [
            *self._each_order_has_one_state(),
            *self._states_are_as_told(planned),
            *self._drivers_are_in_time(),
            *self._started_waves_stand(before),
            *self._orders_are_paid_once(),
        ]
        if planned:
            starts = (row["starts_at"] for row in _base(self.shown, "zone_waves"))
            self._frozen.update(filter(self._has_started, starts))
            # Until now, what a killed run had committed could still come to be published.
            self._named, self._forced = set(), set()
        return found

    def waiting(self) -> list[str]:
        return [row["order_id"] for row in self.shown["order_states"] if row["state"] == "waiting"]

    def _has_started(self, start: datetime) -> bool:
        return start <= self._platform.now or start in self._frozen

    def _each_order_has_one_state(self) -> Iterator[str]:
        states = Counter(row["order_id"] for row in self.shown["order_states"])
        yield from (f"{id_} has {n} states" for id_, n in states.items() if n > 1)
        yield from (f"{id_} was never sent" for id_ in states.keys() - self._told.keys())
        rows = Counter((row["order_id"], row["wave"]) for row in _base(self.shown, "orders"))
        yield from (f"{place} has {n} rows" for place, n in rows.items() if n > 1)
        routes = defaultdict(list)
        for route in _base(self.shown, "dispatched_routes"):
            for id_ in route["order_ids"]:
                routes[id_].append((route["wave"], route["driver_id"]))
        for row in self.shown["order_states"]:
            id_, state = row["order_id"], row["state"]
            if routes[id_] != [(row["wave"], row["driver_id"])] * (state == "planned"):
                yield f"{id_} is {state} in {row['wave']}, and on the routes {routes[id_]}"
            if state != "planned" and not row["reason"]:
                yield f"{id_} is {state} with no reason"

    def _states_are_as_told(self, planned: bool) -> Iterator[str]:
        states = {row["order_id"]: row for row in self.shown["order_states"]}
        starts = {row["wave"]: row["starts_at"] for row in _base(self.shown, "zone_waves")}
        for id_, possible in self._told.items():
            row = states.get(id_, {"state": None})
            state = row["state"]
            if state == "planned" and (not planned or starts[row["wave"]] <= self._latest):
                continue  # what it was told since came too late, or is yet to be planned
            fitting = [told for told in possible if state in _STATES[told.status]]
            if state == "planned":
                start = starts[row["wave"]]
                fitting = [t for t in fitting if t.starts_at and t.starts_at <= start]
            if state == "undeliverable":
                fitting = [t for t in fitting if t.row and int(t.row.size) > CAPACITY]
            if not fitting:
                yield f"{id_} should be one of {possible}, but is {row}"

    def _drivers_are_in_time(self) -> Iterator[str]:
        depots = {
            (row["wave"], row["zone"]): (row["depot_lat"], row["depot_lng"])
            for row in _base(self.shown, "zone_waves")
        }
        orders = {(row["wave"], row["order_id"]): row for row in _base(self.shown, "orders")}
        routes = _base(self.shown, "dispatched_routes")
        routes.sort(key=lambda route: (route["driver_id"], route["starts_at"]))
        for one, then in pairwise(routes):
            if one["driver_id"] == then["driver_id"]:
                stops = [orders[one["wave"], id_] for id_ in one["order_ids"]]
                first, last = (depots[route["wave"], route["zone"]] for route in (one, then))
                path = [first, *((stop["lat"], stop["lng"]) for stop in stops), last]
                minutes = 60 * DETOUR * sum(map(_km, pairwise(path))) / SPEED_KMH
                minutes += sum(stop["service_minutes"] for stop in stops)
                if one["starts_at"] + timedelta(minutes=minutes - 0.01) > then["starts_at"]:
                    yield f"{one['driver_id']} is not back from {one['wave']} for {then['wave']}"

    def _started_waves_stand(self, before: Shown) -> Iterator[str]:
        old, new = _routes(before), _routes(self.shown)
        kept = [route | {"scenario": "base"} for route in self.shown["dispatched_routes"]]
        were_run = {row["starts_at"] for row in _base(before, "zone_waves")}
        now = max(self._latest, self._platform.now)  # time may have passed during the run
        for place in old.keys() | new.keys():
            start, zone = place
            if old.get(place) == new.get(place) or not self._has_started(start):
                continue
            if start in self._forced:
                if any(route not in kept for route in old.get(place, ())):
                    yield f"force lost the plan of {start} in {zone}"
            elif place in old:
                yield f"the routes of {start} in {zone} changed after the start"
            elif start not in self._named:
                yield f"{start} in {zone} got routes after the start, unasked"
            elif start in were_run and now - start < timedelta(hours=1):
                yield f"{start} in {zone} had been run, and got routes while under way"

    def _orders_are_paid_once(self) -> Iterator[str]:
        routes = _base(self.shown, "dispatched_routes")
        orders = {
            row["order_id"]: row["pay"]
            for row in _base(self.shown, "orders")
            if row["status"] == "planned"
        }
        paid, owed = sum(route["pay"] for route in routes), sum(orders.values())
        if not math.isclose(paid, owed):
            yield f"{paid} is paid for orders worth {owed}"


def _base(shown: Shown, table: str) -> list[dict[str, Any]]:
    return [row for row in shown[table] if row["scenario"] == "base"]


def _routes(shown: Shown) -> dict[tuple[datetime, str], list[dict[str, Any]]]:
    routes: dict[tuple[datetime, str], list[dict[str, Any]]] = {}
    for route in _base(shown, "dispatched_routes"):
        routes.setdefault((route["starts_at"], route["zone"]), []).append(route)
    return routes


def _km(leg: tuple[tuple[float, float], tuple[float, float]]) -> float:
    (lat, lng), (to_lat, to_lng) = (map(math.radians, place) for place in leg)
    across = math.cos(lat) * math.cos(to_lat) * math.sin((to_lng - lng) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(math.sin((to_lat - lat) / 2) ** 2 + across))
