"""Small synthetic tables for a new workspace."""

import csv
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import product
from pathlib import Path
from random import Random

from dzwp_assets.sources.inbox.times import instants
from dzwp_assets.workspace.calendar import Calendar, Wave
from dzwp_assets.workspace.settings import ZoneSettings

EXAMPLE_ZONES = {
    "north": ZoneSettings(depot=(34.05, -118.25), centre=(34.09, -118.28)),
    "south": ZoneSettings(depot=(34.05, -118.25), centre=(33.99, -118.27)),
}
EXAMPLE_FILES = "example-orders.csv", "example-sign-ups.csv"
_WAVES = 3
_ORDERS = 16  # in each zone-wave
_CAPACITIES = (100, 100, 200, 100, 100, 200)


def write_examples(folder: Path, calendar: Calendar, day: date) -> None:
    """Write orders and sign-ups for the first waves of ``day``."""
    waves, chance = calendar.waves_on(day)[:_WAVES], Random(0)
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in zip(EXAMPLE_FILES, (_orders, _sign_ups), strict=True):
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows(waves, calendar, chance))


def _orders(waves: list[Wave], calendar: Calendar, chance: Random) -> Iterator[tuple]:
    yield "order_id", "wave", "zone", "lat", "lng", "size", "placed_at"
    for number, (wave, zone, _) in enumerate(product(waves, EXAMPLE_ZONES, range(_ORDERS)), 1):
        lat, lng = (
            f"{c + chance.uniform(-0.03, 0.03):.4f}" for c in EXAMPLE_ZONES[zone].centre or ()
        )
        start, placed = (_before(wave, m, calendar) for m in (0, chance.randint(90, 300)))
        yield f"example-{number:03}", start, zone, lat, lng, chance.randint(5, 35), placed


def _sign_ups(waves: list[Wave], calendar: Calendar, chance: Random) -> Iterator[tuple]:
    yield "driver_id", "wave", "zone", "capacity", "signed_up_at"
    for wave in waves:
        for number, (zone, capacity) in enumerate(product(EXAMPLE_ZONES, _CAPACITIES), 1):
            start, signed_up = (_before(wave, m, calendar) for m in (0, chance.randint(90, 300)))
            yield f"driver-{number:02}", start, zone, capacity, signed_up


def _before(wave: Wave, minutes: int, calendar: Calendar) -> str:
    """Local time, with its offset only in the hour that the clocks repeat."""
    local: datetime = (wave.starts_at - timedelta(minutes=minutes)).astimezone(calendar.tzinfo)
    naive = local.replace(tzinfo=None)
    return (naive if len(instants(naive, calendar.tzinfo)) == 1 else local).isoformat(
        " ", "minutes"
    )
