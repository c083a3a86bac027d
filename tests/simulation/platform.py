"""The platform keeps the inbox, the settings and the clock. It imports nothing of dzwp."""

import csv
import os
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import tomlkit

FIRST_DAY = date(2026, 3, 2)
WAVES_PER_DAY = 3
SPEED_KMH, DETOUR = 30.0, 1.3
CAPACITY, MAX_ATTEMPTS = 10, 2
COST_PER_KM, CALL_WINDOW = 0.45, timedelta(minutes=120)
BIKE_KMH, BIKE_COST_PER_KM = 18.0, 0.1
HAND_OVER = timedelta(minutes=5)
DRIVERS = ("ann", "bob", "cy", "di")


class Order(NamedTuple):
    order_id: str
    wave: str
    zone: str
    lat: float
    lng: float
    size: int | str  # text makes the row bad
    service_minutes: int
    earliest: str = ""
    latest: str = ""
    status: str = ""
    tip: str = ""
    pinned_driver: str = ""


class SignUp(NamedTuple):
    driver_id: str
    wave: str
    zone: str
    capacity: int
    signed_up_at: str
    available_from: str = ""
    available_until: str = ""
    vehicle: str = ""


class Event(NamedTuple):
    order_id: str
    driver_id: str
    wave: str  # only of a driver's event
    status: str
    at: datetime
    tip: str = ""
    lat: float | str = ""
    lng: float | str = ""


class Stop(NamedTuple):
    since: datetime
    order_id: str
    driver_id: str
    wave: str
    zone: str = ""
    queue: tuple[str, ...] = ()  # the drivers of its zone-wave


Row = Order | SignUp


class Platform:
    """A platform's rows and settings, which ``write`` puts in its workspace."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.now = datetime.combine(FIRST_DAY, time(6), UTC)
        self.timezone, self.first_wave = "Europe/Berlin", time(8)
        self.depots = {"north": (52.55, 13.4), "south": (52.45, 13.4)}
        self.carry_over, self.pay_rate = False, 0.2
        self.cutoff_minutes, self.late_orders = 0, "urgent"
        self.files: dict[str, list[Row]] = defaultdict(list)
        self.events: dict[str, list[Event]] = defaultdict(list)
        self.held: list[Event] = []  # to be reported late
        self.stops: list[Stop] = []  # all that were ever published, in order
        self.unreadable: set[str] = set()
        self.serials = count(1)
        self._written: dict[str, list[Row | Event] | None] = {}

    def waves(self, first: date, last: date) -> dict[str, datetime]:
        """Return each wave's start, by its local name."""
        days = (first + timedelta(n) for n in range((last - first).days + 1))
        starts = (
            datetime.combine(day, self.first_wave, ZoneInfo(self.timezone)) + timedelta(hours=n)
            for day in days
            for n in range(WAVES_PER_DAY)
        )
        return {f"{start:%Y-%m-%dT%H:%M}": start.astimezone(UTC) for start in starts}

    @property
    def today(self) -> date:
        return self.now.astimezone(ZoneInfo(self.timezone)).date()

    def near_waves(self) -> list[str]:
        """Return the last two waves that have started, and the next three."""
        waves = self.waves(FIRST_DAY, self.now.date() + timedelta(2))
        started = sum(start <= self.now for start in waves.values())
        return list(waves)[max(started - 2, 0) : started + 3]

    def start_of(self, row: Row) -> datetime | None:
        """Return the start of a row's wave, or None if the present settings make it a bad row."""
        is_known = row.zone.lower() in map(str.lower, self.depots)
        is_bad = isinstance(row, Order) and isinstance(row.size, str)
        return self.wave_start(row.wave) if is_known and not is_bad else None

    def wave_start(self, wave: str) -> datetime | None:
        """Return a wave's start. Its name has an offset if another time zone's wave took it."""
        moment = datetime.fromisoformat(wave)
        if moment.tzinfo:
            moment = moment.astimezone(ZoneInfo(self.timezone))
        return self.waves(moment.date(), moment.date()).get(f"{moment:%Y-%m-%dT%H:%M}")

    def write(self) -> None:
        inbox = self.root / "inbox"
        inbox.mkdir(parents=True, exist_ok=True)
        (self.root / "dzwp.toml").write_text(tomlkit.dumps(self._settings()))
        self.unreadable &= {name for name, rows in self.files.items() if rows}
        wanted: dict[str, list[Row | Event] | None] = {
            name: None if name in self.unreadable else [*rows]
            for name, rows in (self.files | self.events).items()
            if rows
        }
        for name in self._written.keys() - wanted.keys():
            (inbox / name).unlink()
        for name, rows in wanted.items():
            if self._written.get(name, []) != rows:
                with (inbox / name).open("w", newline="") as file:
                    if rows:
                        csv.writer(file).writerows([rows[0]._fields, *rows])
                    else:
                        file.write("order_id,\0\0")
                # Two writes may fall within one tick of the file system's clock.
                os.utime(inbox / name, (1e9, 1e9 + next(self.serials)))
        self._written = wanted

    def _settings(self) -> dict[str, object]:
        return {
            "calendar": {
                "start": FIRST_DAY,
                "timezone": self.timezone,
                "first_wave": self.first_wave,
                "waves_per_day": WAVES_PER_DAY,
            },
            "source": {"kind": "inbox"},
            "search": {"effort": 0.01, "method": "annealing", "workers": 1},
            "dispatch": {
                "pay_rate": self.pay_rate,
                "cost_per_km": COST_PER_KM,
                "speed_kmh": SPEED_KMH,
                "detour_factor": DETOUR,
                "max_attempts": MAX_ATTEMPTS,
                "cutoff_minutes": self.cutoff_minutes,
                "late_orders": self.late_orders,
            },
            "vehicles": {"bike": {"speed_kmh": BIKE_KMH, "cost_per_km": BIKE_COST_PER_KM}},
            "carry_over": {"enabled": self.carry_over},
            "zones": {name: {"depot": list(depot)} for name, depot in self.depots.items()},
        }
