"""This benchmark times `dzwp serve` on a year's ledger, and checks that kills lose no event."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain, islice, takewhile, zip_longest
from multiprocessing import get_context
from multiprocessing.synchronize import Event
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np
import psutil
import tomlkit
import typer

from benchmarks.dispatch.phones import Phones, at_rate
from benchmarks.support.synthetic_days import archive_inbox, build_ledger, land_wave
from benchmarks.support.tables import print_table
from dzwp_assets.cli.serving import NICENESS
from dzwp_assets.dispatch.progress import progress_of
from dzwp_assets.dispatch.run import Run
from dzwp_assets.ledger.credentials import Kind, issue
from dzwp_assets.ledger.plans import find_queue
from dzwp_assets.service.context import Contexts
from dzwp_assets.service.driver_view import POLL_OTHERWISE, POLL_WHILE_WAITING
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.location import SETTINGS_FILE

_DRIVERS, _RATE = 200, 20
_ORDERS, _SEARCHED_ORDERS = 1_100, 200  # in each of five zones
_QUICK_EFFORT, _ENDLESS_EFFORT = 0.02, 100.0
_DELIVERIES = """
SELECT count(*) FROM entries INDEXED BY events_by_subject WHERE kind = 'event' AND id = ?
"""


class _Stop(NamedTuple):
    driver_id: str
    order_id: str


def main(
    days: Annotated[int, typer.Option(min=1, help="Days in the ledger.")] = 365,
    seconds: Annotated[int, typer.Option(min=1, max=35, help="Seconds of each kind of load.")] = 30,
    declines: Annotated[int, typer.Option(min=1, max=30, help="Declines to time.")] = 10,
    kills: Annotated[int, typer.Option(min=0, max=100, help="Times to kill the service.")] = 100,
    keep: Annotated[
        Path | None, typer.Option(help="A folder to build the ledger in, or that has it already.")
    ] = None,
) -> None:
    """Time events and declines beside a search, then kill the service again and again."""
    with TemporaryDirectory() as scratch:
        if not (root := (keep or Path(scratch)) / "aged").exists():
            build_ledger(root, days, 100)
        platform = _Platform(root)
        # With this lock held, the service leaves Dagster out, and the search below stands for it.
        with platform.context.workspace.store.named_lock("scheduler"):
            with platform.served(), _searching(root):
                _time_answers(platform, seconds * _RATE, declines)
            _kill(platform, kills)


class _Platform:
    """A platform has a wave that has just begun, its drivers' links and their stops."""

    def __init__(self, root: Path) -> None:
        self.wave = _begin_wave(root)
        self.context = context = Contexts(root).current()
        self.routes = progress_of(context.ledger, self.wave.starts_at)
        self.queue = find_queue(context.ledger, self.wave.starts_at)
        with context.ledger.writing():
            ids = [driver.driver_id for driver in self.queue]
            self.pages = {id_: urlsplit(context.driver_link(id_)).path for id_ in ids}
        self.key = issue(context.ledger, Kind.API, self.wave.key, context.now(), timedelta(1))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.phones = Phones(self.port)
        self.drivers = Random(0).sample(sorted(self.routes), len(self.routes))

    def stops(self, drivers: list[str]) -> Iterator[_Stop]:
        """Yield each driver's first stop, then each one's second, and so on."""
        own = ([_Stop(id_, v.attempt.order_id) for v in self.routes[id_].visits] for id_ in drivers)
        return (stop for stops in zip_longest(*own) for stop in stops if stop)

    def tap(self, stop: _Stop, action: str = "delivered") -> bool:
        """Tap on a driver's page, and say whether that was acknowledged."""
        body = {"action": action, "wave": self.wave.key, "order_id": stop.order_id}
        headers = {"Idempotency-Key": f"{action} {stop.order_id}"}
        return self.phones.post(f"{self.pages[stop.driver_id]}/taps", body, headers).status == 200

    def post(self, stop: _Stop) -> bool:
        """Post a delivery to the API, and say whether that was acknowledged."""
        row = stop._asdict() | {"status": "delivered", "at": self.wave.starts_at.isoformat()}
        headers = {"Authorization": f"Bearer {self.key}", "Idempotency-Key": stop.order_id}
        return self.phones.post("/v1/events", [row], headers).status == 200

    @contextmanager
    def served(self) -> Iterator[None]:
        """Run `dzwp serve` while the block lasts, then kill it and its children outright."""
        arguments = ["--workspace", str(self.context.workspace.root), "--port", str(self.port)]
        command = [sys.executable, "-m", "dzwp_assets", "serve", *arguments]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
            try:
                while self.phones.look("/healthz").status != 200:
                    if server.poll() is not None:
                        raise SystemExit("the service did not start")
                    time.sleep(0.05)
                yield
            finally:
                if server.poll() is None:
                    family = psutil.Process(server.pid)
                    for process in family, *family.children(recursive=True):
                        process.kill()


def _begin_wave(root: Path) -> Wave:
    """Change the calendar to one wave a day, which began this minute, and dispatch it."""
    now = datetime.now(UTC)
    _configure(root, "calendar", first_wave=f"{now:%H:%M}", waves_per_day=1)
    workspace = _configure(root, "search", effort=_QUICK_EFFORT)
    [wave] = workspace.settings.calendar.waves_on(now.date())
    _land_and_plan(workspace, wave, _ORDERS)
    _configure(root, "search", effort=1.0)
    return wave


def _configure(root: Path, section: str, **values: object) -> Workspace:
    settings = tomlkit.parse((path := root / SETTINGS_FILE).read_text("utf-8"))
    settings.setdefault(section, {}).update(values)
    path.write_text(tomlkit.dumps(settings), "utf-8")
    return Workspace.open(root)


def _land_and_plan(workspace: Workspace, wave: Wave, orders: int, **options: Any) -> None:
    archive_inbox(workspace)
    number = int(f"1{wave.starts_at:%d%H%M}")
    land_wave(workspace, wave, number, orders, np.random.default_rng(0))
    Run(workspace, [wave], **options).plan()


@contextmanager
def _searching(root: Path) -> Iterator[None]:
    """Have another process search tomorrow's wave on all cores, while the block lasts."""
    processes = get_context("spawn")
    run = processes.Process(target=_search, args=(root, begun := processes.Event()))
    run.start()
    try:
        while run.is_alive() and not begun.wait(1):
            pass
        yield
        if not run.is_alive():
            raise SystemExit("the search ended before the timing did")
    finally:
        run.kill()
        run.join()


def _search(root: Path, begun: Event) -> None:
    def progress(label: str, steps: int) -> Callable[[], None]:
        begun.set()
        return lambda: None

    os.nice(NICENESS)  # as `dzwp serve` starts Dagster
    workspace = Workspace.open(root)
    # This run alone has the effort. The service's own searches have the default.
    search = workspace.settings.search.model_copy(update={"effort": _ENDLESS_EFFORT})
    own = replace(workspace, settings=workspace.settings.model_copy(update={"search": search}))
    [wave] = own.settings.calendar.waves_on(datetime.now(UTC).date() + timedelta(1))
    _land_and_plan(own, wave, _SEARCHED_ORDERS, progress=progress)


def _time_answers(platform: _Platform, count: int, declines: int) -> None:
    drivers, refused = platform.drivers[:_DRIVERS], list[_Stop]()
    stops, pages = platform.stops(drivers), [platform.pages[id_] for id_ in drivers]

    def timed(send: Callable[[_Stop], bool], due: Iterator[_Stop]) -> list[float]:
        return at_rate(_RATE, lambda stop: None if send(stop) else refused.append(stop), due)

    timed(platform.post, islice(stops, 1))  # The first request has imports to do.
    found = {
        "an event posted to the API": timed(platform.post, islice(stops, count)),
        "a tap": timed(platform.tap, islice(stops, count)),
    }
    for page in pages:
        platform.phones.look(page)
    with platform.phones.pages_open(pages, POLL_OTHERWISE):
        found["a tap, with all their pages open"] = timed(platform.tap, islice(stops, count))
    ended = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(timed, platform.tap, takewhile(lambda _: not ended.is_set(), stops))
        try:
            waits = [_time_decline(platform, platform.drivers.pop()) for _ in range(declines)]
        finally:
            ended.set()
    print_table(
        f"{len(drivers)} drivers send {_RATE} events a second beside a search; "
        f"{len(refused)} were refused",
        ["from sending", "count", "median, ms", "99th percentile, ms", "maximum, ms"],
        (
            [name, len(own), *(f"{1000 * s:.0f}" for s in np.percentile(own, (50, 99, 100)))]
            for name, own in (found | {"a decline, to the replacement's page": waits}).items()
        ),
    )


def _time_decline(platform: _Platform, driver_id: str) -> float:
    """Return the seconds until the next driver's page, which asks at its own pace, has a route."""
    ledger, zone = platform.context.ledger, platform.routes[driver_id].route.zone
    sql = "SELECT driver_id FROM routes WHERE starts_at = ?"
    called = set(ledger.column(sql, platform.wave.starts_at))
    waiting = (d.driver_id for d in platform.queue if d.zone == zone and d.driver_id not in called)
    page, began = platform.pages[next(waiting)], time.perf_counter()
    platform.tap(_Stop(driver_id, ""), "decline")
    time.sleep(Random(driver_id).uniform(0, POLL_WHILE_WAITING))
    while "You are called" not in platform.phones.look(page).text:
        if time.perf_counter() - began > 30:
            raise SystemExit(f"nobody took over from {driver_id}")
        time.sleep(POLL_WHILE_WAITING)
    return time.perf_counter() - began


def _kill(platform: _Platform, kills: int) -> None:
    """Kill the service under load. Whatever was not acknowledged is sent again, as a phone does."""
    stops, random = platform.stops(platform.drivers[_DRIVERS:]), Random(0)
    acknowledged, unanswered, retries = list[_Stop](), list[_Stop](), 0
    ended = threading.Event()

    def send(stop: _Stop) -> None:
        is_taken = (platform.post if hash(stop) % 2 else platform.tap)(stop)
        (acknowledged if is_taken else unanswered).append(stop)

    for _ in range(kills):
        again = [unanswered.pop() for _ in list(unanswered)]
        ended.clear()
        retries += len(again)
        due = chain(again, takewhile(lambda _: not ended.is_set(), stops))
        with ThreadPoolExecutor(1) as pool:
            with platform.served():
                pool.submit(at_rate, _RATE, send, due)
                time.sleep(random.uniform(0.3, 1.2))
            ended.set()
    ledger = platform.context.ledger
    counts = [ledger.value(_DELIVERIES, stop.order_id) for stop in acknowledged]
    print_table(
        "Events under SIGKILL of the service and its background process",
        ["kills", "acknowledged", "sent again", "lost", "doubled"],
        [[kills, len(counts), retries, counts.count(0), sum(count > 1 for count in counts)]],
    )
