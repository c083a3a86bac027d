"""This benchmark times recording an event, on a ledger that holds a year."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from itertools import islice
from multiprocessing import get_context
from multiprocessing.synchronize import Event
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import typer

from benchmarks.support.synthetic_days import (
    archive_inbox,
    build_ledger,
    evening,
    land_day,
    plan_day,
)
from benchmarks.support.tables import print_table
from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.record import record
from dzwp_assets.ledger.backup import take_snapshot
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_COMMAND, last_entry
from dzwp_assets.ledger.orders import State, find_state
from dzwp_assets.ledger.routes import find_routes
from dzwp_assets.planning.road_legs import RoadLegs
from dzwp_assets.planning.road_paths import RoadPaths
from dzwp_assets.workspace import Workspace

_PAUSE_SECONDS = 0.05
_AT_REST = "at rest"
_SEARCHING = "another process searches a day's waves"
_WRITING = "it receives that day's orders, or issues its routes"

Seconds = tuple[float, float]  # until the order's state is read, and until routes are amended


def main(
    days: Annotated[int, typer.Option(min=1, help="Days in the ledger.")] = 365,
    orders: Annotated[int, typer.Option(min=1, help="Mean orders in a zone-wave.")] = 100,
    events: Annotated[int, typer.Option(min=1, help="Events to time at rest.")] = 300,
    keep: Annotated[
        Path | None, typer.Option(help="A folder to build the ledger in, or that has it already.")
    ] = None,
) -> None:
    """Record events on a year's ledger, at rest and beside a run, and take a snapshot."""
    with TemporaryDirectory() as scratch:
        root = (keep or Path(scratch)) / "aged"
        if not root.exists():
            build_ledger(root, days, orders)
        workspace = Workspace.open(root)
        ledger = workspace.ledger
        today = date.fromisoformat(ledger.value("SELECT max(wave) FROM plans")[:10])
        timings, found = _time_deliveries(workspace, today), defaultdict(list)
        found[_AT_REST] = list(islice(timings, events))
        for state, seconds in _beside_a_run(workspace, today, orders, timings):
            found[state].append(seconds)
        began = time.perf_counter()
        take_snapshot(ledger, today).unlink()
        snapshot, size = time.perf_counter() - began, ledger.path.stat().st_size
        stored_days = (today - workspace.settings.calendar.start).days
        print_table(
            f"One event on a ledger of {stored_days} days, {last_entry(ledger) + 1:,} entries and "
            f"{size / 1e6:,.0f} MB. A snapshot took {snapshot:.1f} s",
            ["while", "until", "events", "median, ms", "99th percentile, ms", "maximum, ms"],
            (
                [state, until, len(own), *(f"{s:.1f}" for s in np.percentile(own, (50, 99, 100)))]
                for state in (_AT_REST, _SEARCHING, _WRITING)
                for until, own in zip(
                    ("its order's state is read", "its route and pay are amended"),
                    1000 * np.array(found[state]).T,
                    strict=False,
                )
            ),
        )


def _time_deliveries(workspace: Workspace, day: date) -> Iterator[Seconds]:
    """Record the day's deliveries one by one, with a pause before each, and yield their times."""
    ledger, settings, now = workspace.ledger, workspace.settings, evening(day)
    amender = Amender(ledger, RoadLegs(None, settings), RoadPaths(None, settings))
    routes = find_routes(ledger, "starts_at BETWEEN ? AND ?", now - timedelta(1), now)
    stops = (stop for route in routes for stop in route.itinerary.stops)
    for stop in sorted(stops, key=lambda stop: stop.begins_at):
        entry = _delivery(stop.order_id, stop.driver_id, stop.begins_at, now)
        time.sleep(_PAUSE_SECONDS)
        began = time.perf_counter()
        record(ledger, [entry], now)
        found = find_state(ledger, stop.order_id)
        read = time.perf_counter()
        amender.amend_all(now)
        if not found or found.state is not State.DELIVERED:
            raise SystemExit(f"{stop.order_id} was delivered, but the ledger has {found}")
        yield read - began, time.perf_counter() - began


def _delivery(order_id: str, driver_id: str, at: datetime, now: datetime) -> Row:
    key = f"delivered {int(at.timestamp() * 1000)} 0 {order_id}"
    origin = {"key": key, "kind": "event", "status": "accepted", "file": BY_COMMAND}
    event = {"id": order_id, "event": "delivered", "at": at, "driver_id": driver_id}
    return origin | event | {"received_at": now}


def _beside_a_run(
    workspace: Workspace, today: date, orders: int, timings: Iterator[Seconds]
) -> Iterator[tuple[str, Seconds]]:
    """Time events for as long as another process plans tomorrow. Yield what it was doing."""
    archive_inbox(workspace)
    land_day(workspace, today + timedelta(1), orders, seed=today.toordinal())
    processes = get_context("spawn")
    begun, searching = processes.Event(), processes.Event()
    run = processes.Process(target=_plan_tomorrow, args=(workspace.root, today, begun, searching))
    run.start()
    while run.is_alive() and not begun.wait(1):
        pass
    while run.is_alive():
        was_searching = searching.is_set()
        if not (seconds := next(timings, None)):
            break
        yield _SEARCHING if was_searching and searching.is_set() else _WRITING, seconds
    run.join()
    if run.exitcode:
        raise SystemExit("the run beside the events failed")


def _plan_tomorrow(root: Path, today: date, begun: Event, searching: Event) -> None:
    def progress(label: str, steps: int) -> Callable[[], None]:
        left = iter(range(steps - 1, -1, -1))
        searching.set()
        return lambda: None if next(left) else searching.clear()

    begun.set()
    plan_day(root, today + timedelta(1), evening(today), progress)
