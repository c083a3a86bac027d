"""A platform's day on top of a long record, against the same day in an empty workspace."""

import os
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from benchmarks.ageing import repeat_record, repeat_run, repeat_waves
from benchmarks.command import Timed, time_dzwp
from dzwp_assets.defs.home import open_instance
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings
from dzwp_assets.workspace.settings_file import settings_text
from warehouse import query
from warehouse.location import SETTINGS_FILE

_DEPOTS = {f"zone-{n + 1}": (52.3 + 0.1 * n, 13.4) for n in range(5)}
_CAPACITIES = (40, 60, 80)
_ORDERS_PER_SIGN_UP = 8
_NOT_PLANNED = "SELECT count(*) FROM order_states WHERE state NOT IN ('planned', 'delivered')"
_DELIVERIES = """
SELECT order_id, driver_id, status: 'delivered', "at": strftime(begins_at, '%xT%X')
FROM route_stops WHERE scenario = 'base' AND wave >= ? ORDER BY begins_at, order_id
"""


def measure_live(folder: Path, days: int, orders: int, repeats: int) -> dict[str, str]:
    """The past ends yesterday, and the day is tomorrow, so that none of its waves has started."""
    today = datetime.now(UTC).date()
    day, yesterday = today + timedelta(1), today - timedelta(1)
    past = [yesterday - timedelta(n) for n in range(days - 1, 0, -1)]
    starts = {"first": yesterday, "empty": day, "aged": past[0]}
    first, empty, aged = (_new_workspace(folder / name, start) for name, start in starts.items())
    _run_day(first, yesterday, orders)  # This also compiles the search.
    repeat_run(first, aged, past)
    _report_deliveries(first, yesterday)
    last_entry = repeat_record(first, aged, past)
    waves = aged.settings.calendar.waves_of_days(past[0], past[-1])
    repeat_waves(first, aged, waves, heard=last_entry)
    rebuild = time_dzwp(aged.root, "rebuild")
    uncached = time_dzwp(aged.root, "run", f"--day={past[-1]}")
    # Yesterday is really run and then archived, so that the caches are as a platform's would be.
    _run_day(aged, yesterday, orders)
    _report_deliveries(aged, yesterday)
    for file in aged.inbox.iterdir():
        file.unlink()

    runs: dict[Path, list[Timed]] = {empty.root: [], aged.root: []}
    for _ in range(repeats):
        for root, own in runs.items():
            shutil.rmtree(folder / "copy", ignore_errors=True)
            copy = Workspace.open(shutil.copytree(root, folder / "copy"))
            os.sync()  # or the run would wait for the copy to reach the disk
            own.append(_run_day(copy, day, orders))
    if query(_NOT_PLANNED, workspace=copy.root).item():
        raise SystemExit(f"some orders in {copy.root} are not planned, so the days are not alike")
    alone, beside = (median(run.seconds for run in own) for own in runs.values())
    ratios = [late.seconds / new.seconds for new, late in zip(*runs.values(), strict=True)]
    peaks = [max(run.peak_mb for run in own) for own in runs.values()]
    entries = query("SELECT count(*) FROM record", workspace=aged.root).item()
    return {
        "entries in the record": f"{entries:,}",
        "warehouse, MB": f"{aged.store.database.stat().st_size / 1e6:,.0f}",
        "`dzwp rebuild`, s": f"{rebuild.seconds:.0f}",
        "a stored day again, with `cache/` deleted, s": f"{uncached.seconds:.1f}",
        "`dzwp run --day` in an empty workspace, s": f"{alone:.1f}",
        "the same after those days, s": f"{beside:.1f}",
        "**their ratio**": f"{beside / alone:.2f}",
        "that of each turn": f"{min(ratios):.2f} to {max(ratios):.2f}",
        "peak memory in an empty workspace, MB": f"{peaks[0]:,.0f}",
        "peak memory after those days, MB": f"{peaks[1]:,.0f}",
    }


def _new_workspace(root: Path, start: date) -> Workspace:
    """With Dagster's home made, which happens only once and is not timed."""
    settings = Settings.model_validate(
        {
            "calendar": {"start": start, "timezone": "UTC", "waves_per_day": 10},
            "source": {"kind": "inbox"},
            "zones": {name: {"depot": depot} for name, depot in _DEPOTS.items()},
        }
    )
    (root / "inbox").mkdir(parents=True)
    (root / SETTINGS_FILE).write_text(settings_text(settings), encoding="utf-8")
    workspace = Workspace.open(root)
    open_instance(workspace).dispose()
    return workspace


def _report_deliveries(workspace: Workspace, day: date) -> None:
    deliveries = query(_DELIVERIES, [str(day)], workspace=workspace.root)
    deliveries.write_csv(workspace.inbox / f"events-{day}.csv")
    time_dzwp(workspace.root, "run", f"--day={day}")


def _run_day(workspace: Workspace, day: date, mean_orders: int) -> Timed:
    """Land two files a wave, the same each time, and plan them. Each wave has its own drivers."""
    random = np.random.default_rng(0)
    for number, wave in enumerate(workspace.settings.calendar.waves_on(day)):
        orders, sign_ups = [], []
        for zone, (lat, lng) in _DEPOTS.items():
            place, name = {"wave": wave.key, "zone": zone}, f"{zone}-{number}"
            count = max(1, round(mean_orders * random.uniform(0.8, 1.2)))
            orders += [
                place
                | {"order_id": f"{day:%j}-{name}-{n}", "size": int(random.integers(1, 9))}
                | {"lat": random.normal(lat, 0.015), "lng": random.normal(lng, 0.025)}
                for n in range(count)
            ]
            sign_ups += [
                place
                | {"driver_id": f"{name}-d{n}", "capacity": int(random.choice(_CAPACITIES))}
                | {"signed_up_at": f"{day}T04:{n % 60:02}"}
                for n in range(count // _ORDERS_PER_SIGN_UP + 2)
            ]
        for table, rows in {"orders": orders, "sign-ups": sign_ups}.items():
            pl.DataFrame(rows).write_csv(workspace.inbox / f"{table}-{day}-{number}.csv")
    return time_dzwp(workspace.root, "run", f"--day={day}")
