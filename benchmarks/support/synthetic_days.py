"""This module writes a platform's synthetic days, of 10 waves in 5 zones, and builds a ledger."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import tomlkit

from benchmarks.support.history import repeat_ledger
from dzwp_assets.dispatch.run import Run
from dzwp_assets.ledger.database import Row
from dzwp_assets.planning.progress import Progress, silent
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse import query
from warehouse.location import SETTINGS_FILE

_DEPOTS = {f"zone-{n + 1}": (52.3 + 0.1 * n, 13.4) for n in range(5)}
_CAPACITIES = (40, 60, 80)
_ORDERS_PER_SIGN_UP = 8
_DELIVERIES = """
SELECT order_id, driver_id, status: 'delivered', "at": strftime(begins_at, '%xT%X')
FROM route_stops WHERE scenario = 'base' AND wave >= ? ORDER BY begins_at, order_id
"""
_QUICK_EFFORT = 0.02  # for the days whose searches are not part of what is measured


def live_workspace(root: Path, start: date, effort: float = 1.0) -> Workspace:
    """Write the settings of a workspace that has an inbox."""
    settings = {
        "calendar": {"start": start, "timezone": "UTC", "waves_per_day": 10},
        "source": {"kind": "inbox"},
        "search": {"effort": effort},
        "zones": {name: {"depot": depot} for name, depot in _DEPOTS.items()},
    }
    (root / "inbox").mkdir(parents=True, exist_ok=True)
    (root / SETTINGS_FILE).write_text(tomlkit.dumps(settings), encoding="utf-8")
    return Workspace.open(root)


def land_day(workspace: Workspace, day: date, mean_orders: int, seed: int = 0) -> None:
    """Write two files for each wave. Each wave has its own drivers, and each id has the day."""
    random = np.random.default_rng(seed)
    for number, wave in enumerate(workspace.settings.calendar.waves_on(day)):
        land_wave(workspace, wave, number, mean_orders, random)


def land_wave(
    workspace: Workspace, wave: Wave, number: int, mean_orders: int, random: np.random.Generator
) -> None:
    """Write a wave's orders and sign-ups. Their ids and files have its ``number``."""
    day, orders, sign_ups = wave.day, list[Row](), list[Row]()
    for zone, (lat, lng) in _DEPOTS.items():
        place, name = {"wave": wave.key, "zone": zone}, f"z{zone[-1]}w{number}"
        count = max(1, round(mean_orders * random.uniform(0.8, 1.2)))
        orders += [
            place
            | {"order_id": f"{day}-{name}-{n}", "size": int(random.integers(1, 9))}
            | {"lat": random.normal(lat, 0.015), "lng": random.normal(lng, 0.025)}
            for n in range(count)
        ]
        sign_ups += [
            place
            | {"driver_id": f"{name}-d{n}", "capacity": int(random.choice(_CAPACITIES))}
            | {"signed_up_at": (wave.starts_at - timedelta(hours=4, seconds=-n)).isoformat()}
            for n in range(count // _ORDERS_PER_SIGN_UP + 2)
        ]
    for table, rows in {"orders": orders, "sign-ups": sign_ups}.items():
        pl.DataFrame(rows).write_csv(workspace.inbox / f"{table}-{day}-{number}.csv")


def land_deliveries(workspace: Workspace, day: date) -> None:
    """Write a file which says that each of the day's orders was delivered as it was published."""
    deliveries = query(_DELIVERIES, [str(day)], workspace=workspace.root)
    deliveries.write_csv(workspace.inbox / f"events-{day}.csv")


def archive_inbox(workspace: Workspace) -> None:
    """Take all files out of the inbox, as a platform does once their day is over."""
    for file in workspace.inbox.iterdir():
        file.unlink()


def build_ledger(root: Path, days: int, orders: int) -> None:
    """Make a ledger of delivered days that end yesterday, and dispatch today on top of them."""
    today = datetime.now(UTC).date()
    past = [today - timedelta(n) for n in range(days, 0, -1)]
    with TemporaryDirectory() as folder:
        first = live_workspace(Path(folder), past[0], _QUICK_EFFORT)
        land_day(first, past[0], orders)
        plan_day(first.root, past[0], evening(past[0] - timedelta(1))).publish()
        land_deliveries(first, past[0])
        plan_day(first.root, past[0], evening(past[0]))
        repeat_ledger(first, aged := live_workspace(root, past[0], _QUICK_EFFORT), past)
    land_day(aged, today, orders)
    plan_day(root, today, evening(past[-1]))
    live_workspace(root, past[0])


def evening(day: date) -> datetime:
    """Return a time after all of a day's waves."""
    return datetime(day.year, day.month, day.day, 23, tzinfo=UTC)


def plan_day(root: Path, day: date, now: datetime, progress: Progress = silent) -> Run:
    """Plan a day's waves as at a given time, and return the run."""
    workspace = Workspace.open(root)
    waves = workspace.settings.calendar.waves_on(day)
    run = Run(workspace, waves, clock=lambda: now, progress=progress)
    run.plan()
    return run
