"""A platform's day on top of a long ledger, against the same day in an empty workspace."""

import os
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median

from benchmarks.ageing import repeat_ledger, repeat_run, repeat_waves
from benchmarks.command import Timed, time_dzwp
from benchmarks.live_days import archive_inbox, land_day, land_deliveries, live_workspace
from dzwp_assets.defs.home import open_instance
from dzwp_assets.ledger.backup import take_snapshot
from dzwp_assets.workspace import Workspace
from warehouse import query

_NOT_PLANNED = "SELECT count(*) FROM order_states WHERE state NOT IN ('planned', 'delivered')"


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
    repeat_ledger(first, aged, past)
    waves = aged.settings.calendar.waves_of_days(past[0], past[-1])
    repeat_waves(first, aged, waves)
    rebuild = time_dzwp(aged.root, "rebuild")
    uncached = time_dzwp(aged.root, "run", f"--day={past[-1]}")
    # Yesterday is really run and then archived, so that the caches are as a platform's would be.
    _run_day(aged, yesterday, orders)
    _report_deliveries(aged, yesterday)
    archive_inbox(aged)

    # Only the first run of a day takes a snapshot, and both workspaces are to have had theirs.
    take_snapshot(empty.ledger, today)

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
        "entries in the ledger": f"{entries:,}",
        "ledger, MB": f"{aged.ledger.path.stat().st_size / 1e6:,.0f}",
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
    workspace = live_workspace(root, start)
    open_instance(workspace).dispose()
    return workspace


def _report_deliveries(workspace: Workspace, day: date) -> None:
    land_deliveries(workspace, day)
    time_dzwp(workspace.root, "run", f"--day={day}")


def _run_day(workspace: Workspace, day: date, mean_orders: int) -> Timed:
    land_day(workspace, day, mean_orders)
    return time_dzwp(workspace.root, "run", f"--day={day}")
