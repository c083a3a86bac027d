"""This module writes a synthetic morning of orders and sign-ups for a new workspace."""

import csv
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from itertools import count, product
from pathlib import Path
from random import Random

from dzwp_assets.sources.inbox.parse.times import instants
from dzwp_assets.workspace.calendar import Calendar, Wave
from dzwp_assets.workspace.settings import ZoneSettings
from warehouse.store.files import make_folder, replacing

EXAMPLE_ZONES = {
    "north": ZoneSettings(depot=(34.05, -118.25), centre=(34.085, -118.28)),
    "south": ZoneSettings(depot=(34.05, -118.25), centre=(34.005, -118.275)),
}
EXAMPLE_FILES = _ORDERS_FILE, _SIGN_UPS_FILE, NO_SHOW_FILE = (
    "example-orders.csv",
    "example-sign-ups.csv",
    "example-no-show.csv",
)
_WAVES = 3
_ORDERS = 60  # in each zone-wave
_CAPACITIES = (200, 200, 400, 200, 200, 200, 400, 200, 200)  # litres, in the queue's order
_BLOCK = 0.0018  # degrees between streets
_TREES = "Alder Birch Cedar Elm Hazel Juniper Larch Maple Olive Poplar Rowan Spruce Willow Yew"
_NOTES = ("Leave at the side gate", "Ring twice", "Second floor, no lift", "Dog in the yard")
_WINDOW_SHARE, _NOTE_SHARE = 0.2, 0.25


def write_examples(folder: Path, calendar: Calendar, day: date, now: datetime) -> None:
    """Write orders and sign-ups for the first waves of ``day``, and a no-show beside the folder.

    An event cannot be dated ahead, so the no-show is dated ``now``, and the sign-ups before that.
    """
    waves, rng = calendar.waves_on(day)[:_WAVES], Random(0)
    make_folder(folder)
    _write(folder / _ORDERS_FILE, _orders(waves, calendar, rng))
    _write(folder / _SIGN_UPS_FILE, _sign_ups(waves, calendar, now))
    start, noticed = (_before(moment, 0, calendar) for moment in (waves[0].starts_at, now))
    no_show = [("driver_id", "wave", "status", "at"), ("driver-01", start, "no_show", noticed)]
    _write(folder.parent / NO_SHOW_FILE, no_show)


def _write(path: Path, rows: Iterable[tuple]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _orders(waves: list[Wave], calendar: Calendar, rng: Random) -> Iterator[tuple]:
    place = "lat", "lng", "address"
    yield (
        "order_id",
        "wave",
        "zone",
        *place,
        "size",
        "window",
        "placed_at",
        "name",
        "phone",
        "notes",
    )
    for number, (wave, zone, _) in enumerate(product(waves, EXAMPLE_ZONES, range(_ORDERS)), 1):
        start, placed = (_before(wave.starts_at, m, calendar) for m in (0, rng.randint(90, 300)))
        size = min(round(rng.lognormvariate(2.6, 0.7)) + 1, 90)
        opens = wave.starts_at + timedelta(minutes=rng.choice((0, 0, 30)))
        ends = (
            moment.astimezone(calendar.tzinfo) for moment in (opens, opens + timedelta(hours=1))
        )
        window = "-".join(f"{end:%H:%M}" for end in ends) if rng.random() < _WINDOW_SHARE else ""
        # Numbers from 555-0100 to 555-0199 are set aside for fiction.
        customer = f"Customer {number}", f"+1 213 555 01{number % 100:02}"
        notes = rng.choice(_NOTES) if rng.random() < _NOTE_SHARE else ""
        where = _door(zone, rng)
        yield f"example-{number:03}", start, zone, *where, size, window, placed, *customer, notes


def _door(zone: str, rng: Random) -> tuple[str, str, str]:
    """Draw a lat, a lng and an address on a grid of streets around the zone's centre."""
    (lat, lng), trees = EXAMPLE_ZONES[zone].centre or (0, 0), _TREES.split()
    street, along = rng.randrange(len(trees)), rng.uniform(-1, 1)
    lat += _BLOCK * 1.5 * (street - len(trees) / 2)
    lng += _BLOCK * len(trees) * along
    address = f"{round(1000 + 900 * along)} {zone.title()} {trees[street]} Street"
    return f"{lat:.5f}", f"{lng:.5f}", address


def _sign_ups(waves: list[Wave], calendar: Calendar, now: datetime) -> Iterator[tuple]:
    yield "driver_id", "wave", "zone", "capacity", "signed_up_at"
    numbers = count(1)
    for wave, zone, (place, capacity) in product(waves, EXAMPLE_ZONES, enumerate(_CAPACITIES)):
        start = _before(wave.starts_at, 0, calendar)
        signed_up = _before(now, 300 - 17 * place, calendar)
        yield f"driver-{next(numbers):02}", start, zone, capacity, signed_up


def _before(moment: datetime, minutes: int, calendar: Calendar) -> str:
    """Return the local time ``minutes`` before a moment, with a UTC offset only if ambiguous."""
    local: datetime = (moment - timedelta(minutes=minutes)).astimezone(calendar.tzinfo)
    naive = local.replace(tzinfo=None)
    return (naive if len(instants(naive, calendar.tzinfo)) == 1 else local).isoformat(
        " ", "minutes"
    )
