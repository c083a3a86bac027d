"""A platform's synthetic days: 10 waves in 5 zones, as files in an inbox."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import tomlkit

from dzwp_assets.ledger.database import Row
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


def live_workspace(root: Path, start: date, effort: float = 1.0) -> Workspace:
    """Write the settings of a workspace that has an inbox. Older releases can read them too."""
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
