"""This module simulates a town's orders and drivers, and keeps its own books of who is owed.

It imports nothing of dzwp. Its books follow events as they happen, not as they are reported.
"""

import csv
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise, product
from pathlib import Path
from random import Random
from typing import NamedTuple

import tomlkit

Place = tuple[float, float]

FIRST_DAY, WAVE_HOURS = date(2026, 3, 2), (8, 10, 12)
_ROUTES = {"no_show": 5, "withdrawn": 2, "driven": 43}  # in each 50
_ATTEMPTS = {"failed": 5, "cancelled": 2, "delivered": 93}
_LATE, _TWICE = 0.15, 0.10  # of events
_DEPOTS = {"north": (52.55, 13.4), "south": (52.45, 13.4)}
_QUEUE, _DRIVERS = 7, 30  # in a zone-wave, and in a zone
_MAX_ATTEMPTS, _DETOUR, _PER_KM = 2, 1.3, Decimal("0.45")
_CLOSING = ("delivered", "cancelled")
_SHARES = {"delivered": Decimal(1), "failed": Decimal("0.5"), "cancelled": Decimal("0.25")}


class Order(NamedTuple):
    """An order is one row of the town's table of orders."""

    order_id: str
    wave: datetime
    zone: str
    lat: float
    lng: float
    size: int
    pay: Decimal


class Manifest(NamedTuple):
    """A manifest is the route that dzwp gave to one driver in one wave."""

    wave: datetime
    zone: str
    driver_id: str
    leaves_at: datetime
    stops: list[tuple[str, datetime]]
    fetch_from: str | None  # the driver who has its parcels, unless they are at the depot


class Event(NamedTuple):
    """An event is one row of the town's table of events."""

    order_id: str
    driver_id: str
    wave: datetime | None
    status: str
    at: datetime
    lat: float | None = None
    lng: float | None = None


Line = tuple[datetime, str, str]  # of pay: the wave, the driver and what it is for


class Town:
    """A town writes orders, sign-ups and events to an inbox, and drives the routes that it gets."""

    def __init__(self, root: Path, orders: int, seed: int) -> None:
        self._root, self._rng, self._size = root, Random(seed), orders
        self.orders: dict[str, Order] = {}
        self._conducts, self._results = (_dealt(deck, self._rng) for deck in (_ROUTES, _ATTEMPTS))
        self.counts: Counter[str] = Counter()
        self.faults: list[str] = []
        self._ends: dict[str, str] = {}
        self._failures: Counter[str] = Counter()
        self._closed: set[str] = set()  # as far as dzwp has been told
        self._driven: set[tuple[datetime, str]] = set()
        self._stranded: dict[tuple[datetime, str], Place] = {}  # where each route really ended
        self._untold: list[tuple[datetime, Event]] = []
        self._owed: dict[Line, Decimal] = defaultdict(Decimal)
        (root / "inbox").mkdir(parents=True)
        (root / "dzwp.toml").write_text(tomlkit.dumps(_settings()))

    def open_day(self, day: date, with_orders: bool = True) -> None:
        """Write a day's orders and sign-ups to the inbox, in place of the day before's."""
        rng, orders, queue = self._rng, [], []
        for hour, (zone, depot) in product(WAVE_HOURS, _DEPOTS.items()):
            wave = datetime.combine(day, time(hour), UTC)
            for _ in range(self._size * with_orders):
                lat, lng = (round(x + rng.uniform(-0.02, 0.02), 5) for x in depot)
                id_, pay = f"o{len(self.orders)}", Decimal(rng.randint(150, 600)) / 100
                self.orders[id_] = Order(id_, wave, zone, lat, lng, rng.randint(1, 5), pay)
                orders.append(self.orders[id_])
            for place, driver in enumerate(rng.sample(range(_DRIVERS), _QUEUE)):
                capacity = round(self._size * rng.choice((0.6, 0.6, 1.0))) + 5
                at = wave - timedelta(hours=7, minutes=-place)
                queue.append((f"{zone}-{driver}", wave, zone, capacity, at))
        self._write("orders", Order._fields, orders)
        self._write("sign-ups", ("driver_id", "wave", "zone", "capacity", "signed_up_at"), queue)

    def drive(self, manifests: Iterable[Manifest]) -> None:
        """Drive each manifest that has not been driven yet, and queue its events."""
        for manifest in manifests:
            if (key := (manifest.wave, manifest.driver_id)) not in self._driven:
                self._driven.add(key)
                self.counts["routes"] += 1
                for event in self._route(manifest):
                    self.counts[event.status] += 1
                    self._send(event)

    def tell(self, now: datetime) -> None:
        """Write the events that have arrived by now to the inbox, in place of the last batch."""
        come = [event for at, event in self._untold if at <= now]
        self._untold = [(at, event) for at, event in self._untold if at > now]
        self._rng.shuffle(come)
        self._write("events", Event._fields, come)
        self._closed.update(event.order_id for event in come if event.status in _CLOSING)

    @property
    def is_quiet(self) -> bool:
        """Say whether every order has ended and every event has been reported."""
        return not self._untold and len(self._ends) == len(self.orders)

    def states(self) -> dict[str, str]:
        """Return each order's state by the town's own books."""
        return {id_: self._ends.get(id_, "waiting") for id_ in self.orders}

    def pay(self) -> dict[Line, Decimal]:
        """Return each line of pay by the town's own books, rounded to the cent."""
        cent = Decimal("0.01")
        return {line: owed.quantize(cent, ROUND_HALF_UP) for line, owed in self._owed.items()}

    def _route(self, manifest: Manifest) -> Iterator[Event]:
        rng, (wave, zone, driver, leaves_at, stops, giver) = self._rng, manifest
        self.faults += [
            f"{driver} was given {id_} again" for id_, _ in stops if id_ in self._closed
        ]
        if (conduct := next(self._conducts)) == "no_show":
            yield Event("", driver, wave, "no_show", leaves_at + timedelta(minutes=5))
            return
        reached = rng.randrange(len(stops)) if conduct == "withdrawn" else len(stops)
        path = [_DEPOTS[zone], *([self._stranded[wave, giver]] if giver else [])]
        loaded = len(path)
        for id_, at in stops[:reached]:
            if self._ends.get(id_) in _CLOSING:
                continue  # the news is late, but the parcel is not at the depot
            status, order = next(self._results), self.orders[id_]
            self.counts["attempts"] += 1
            self._owed[wave, driver, status] += _SHARES[status] * order.pay
            self._failures[id_] += status == "failed"
            if status != "failed" or self._failures[id_] >= _MAX_ATTEMPTS:
                self._ends[id_] = status
            if status == "cancelled":
                yield Event(id_, "", None, status, leaves_at + timedelta(minutes=1))
            else:
                path.append((order.lat, order.lng))
                yield Event(id_, rng.choice(("", driver)), None, status, at)
        self._stranded[wave, driver] = path[-1]
        if len(path) > loaded:
            km = _DETOUR * sum(_straight_km(*leg) for leg in pairwise(path))
            self._owed[wave, driver, "mileage"] = Decimal(km) * _PER_KM
        if reached < len(stops):
            place = path[-1] if len(path) > loaded else ()
            yield Event("", driver, wave, "withdrawn", stops[reached][1], *place)

    def _send(self, event: Event) -> None:
        rng = self._rng
        is_late, is_twice = rng.random() < _LATE, rng.random() < _TWICE
        self.counts.update(events=1, late=is_late, twice=is_twice)
        delays = [rng.uniform(30, 600) * is_late, *[rng.uniform(0, 1500)] * is_twice]
        self._untold += [(event.at + timedelta(minutes=delay), event) for delay in delays]

    def _write(self, name: str, header: Iterable[str], rows: Iterable[tuple]) -> None:
        with (self._root / "inbox" / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])


def _dealt(cards: dict[str, int], rng: Random) -> Iterator[str]:
    """Yield cards from shuffled decks, so that a short week has the stated shares too."""
    while True:
        yield from rng.sample(list(cards), sum(cards.values()), counts=list(cards.values()))


def _settings() -> dict[str, object]:
    return {
        "calendar": {
            "start": FIRST_DAY,
            "timezone": "UTC",
            "first_wave": time(WAVE_HOURS[0]),
            "waves_per_day": len(WAVE_HOURS),
            "wave_minutes": 60 * (WAVE_HOURS[1] - WAVE_HOURS[0]),
        },
        "source": {"kind": "inbox"},
        "search": {"effort": 0.05, "method": "annealing", "workers": 1},
        "dispatch": {"detour_factor": _DETOUR, "cost_per_km": float(_PER_KM), "currency": "EUR"},
        "carry_over": {"enabled": True},
        "zones": {name: {"depot": depot} for name, depot in _DEPOTS.items()},
    }


def _straight_km(one: Place, other: Place) -> float:
    lat, lng, to_lat, to_lng = map(math.radians, (*one, *other))
    across = math.cos(lat) * math.cos(to_lat) * math.sin((to_lng - lng) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((to_lat - lat) / 2) ** 2 + across))
