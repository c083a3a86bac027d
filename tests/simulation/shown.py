"""What the warehouse shows, with each route's times worked out anew from its places."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from tests.simulation.platform import DETOUR, SPEED_KMH

Cells = dict[str, Any]
Place = tuple[float, float]

SLACK = timedelta(seconds=1)
_TABLES = (
    *("zone_waves", "orders", "drivers", "route_stops", "dispatched_routes"),
    *("order_states", "outcomes", "pay_lines", "events"),
)


class Route(NamedTuple):
    row: Cells  # without its share of the profit, which other routes change
    driver: Cells
    depot: Place
    stops: list[Cells]
    orders: list[Cells]

    def __repr__(self) -> str:
        return f"{self.driver_id}'s route of {self.row['wave']} {self.order_ids}"

    @property
    def start(self) -> datetime:
        return self.row["starts_at"]

    @property
    def driver_id(self) -> str:
        return self.row["driver_id"]

    @property
    def order_ids(self) -> list[str]:
        return self.row["order_ids"]

    @property
    def since(self) -> datetime:
        return self.driver["called_at"] or self.start

    @property
    def due_at(self) -> datetime:
        return max(self.since, self.driver["available_from"] or self.since)

    def services(self) -> list[datetime]:
        """When each can begin."""
        clock, place, begins = self.driver["leaves_at"], self.depot, []
        for order in self.orders:
            clock += _driving(place, place := (order["lat"], order["lng"]))
            begins.append(max(clock, order["earliest"] or clock))
            clock = begins[-1] + timedelta(minutes=order["service_minutes"])
        return begins

    def reaches(self, depot: Place) -> datetime:
        last = self.orders[-1]
        ends_at = self.services()[-1] + timedelta(minutes=last["service_minutes"])
        return ends_at + _driving((last["lat"], last["lng"]), depot)


@dataclass
class Shown:
    tables: dict[str, list[Cells]]

    def base(self, table: str) -> list[Cells]:
        return [row for row in self.tables[table] if row.get("scenario", "base") == "base"]

    @cached_property
    def states(self) -> dict[str, Cells]:
        return {row["order_id"]: row for row in self.tables["order_states"]}

    @cached_property
    def routes(self) -> dict[tuple[datetime, str], Route]:
        """By start and driver, in the order of leaving. Some have pay but no stop left."""
        zones, drivers = self._by("zone_waves", "zone"), self._by("drivers", "driver_id")
        orders, stops = self._by("orders", "order_id"), self._by("route_stops", "driver_id")
        routes = []
        for row in self.base("dispatched_routes"):
            wave, id_ = row["wave"], row["driver_id"]
            [zone], [driver] = zones[wave, row["zone"]], drivers[wave, id_]
            own = [orders[wave, order_id][0] for order_id in row["order_ids"]]
            depot = zone["depot_lat"], zone["depot_lng"]
            routes.append(
                Route(row | {"relative_profit": None}, driver, depot, stops[wave, id_], own)
            )
        routes.sort(key=lambda route: route.due_at)
        return {(route.start, route.driver_id): route for route in routes}

    @cached_property
    def carriers(self) -> dict[str, list[Route]]:
        """By order, the routes that have it, in the order in which they were given it."""
        found: dict[str, list[Route]] = {id_: [] for id_ in self.states}
        for route in sorted(self.routes.values(), key=lambda route: route.since):
            for id_ in route.order_ids:
                found[id_].append(route)
        return found

    def _by(self, table: str, column: str) -> dict[tuple[str, str], list[Cells]]:
        found = defaultdict(list)
        for row in self.base(table):
            found[row["wave"], row[column]].append(row)
        return found


def read_warehouse(root: Path) -> Shown:
    if not (database := root / "warehouse.duckdb").exists():
        return Shown({name: [] for name in _TABLES})
    with duckdb.connect() as connection:
        path = str(database).replace("'", "''")
        connection.execute(f"SET TimeZone = 'UTC'; ATTACH '{path}' AS w (READ_ONLY); USE w")
        return Shown({t: connection.sql(f"FROM {t} ORDER BY ALL").pl().to_dicts() for t in _TABLES})


def straight_km(one: Place, other: Place) -> float:
    lat, lng, to_lat, to_lng = map(math.radians, (*one, *other))
    across = math.cos(lat) * math.cos(to_lat) * math.sin((to_lng - lng) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((to_lat - lat) / 2) ** 2 + across))


def _driving(one: Place, other: Place) -> timedelta:
    return timedelta(hours=DETOUR * straight_km(one, other) / SPEED_KMH)
