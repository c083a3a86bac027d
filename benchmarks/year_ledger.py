"""A synthetic ledger with many delivered days, for the benchmarks of recording and serving."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.ageing import repeat_ledger
from benchmarks.live_days import land_day, land_deliveries, live_workspace
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.progress import Progress, silent
from dzwp_assets.workspace import Workspace

_QUICK_EFFORT = 0.02  # for the days whose searches are not part of what is measured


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
