"""From a file in the inbox to its result, with `dzwp ui` running on default settings."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import duckdb
import tomlkit
import typer
from dagster import DagsterInstance

from benchmarks.command import ROOT, extract
from benchmarks.tables import print_table

_DEPOT = 52.52, 13.4
_ORDERS, _QUEUE, _CAPACITY = 60, 16, 12  # in each of two waves; five drivers carry them
_PATIENCE_SECONDS = 180
_TICK_SECONDS = 5


def main(
    against: Annotated[
        str, typer.Option(metavar="COMMIT", help="Time a new order with its code.")
    ] = "86cd6ec",
    repeats: Annotated[int, typer.Option(min=1, max=10, help="Of each side.")] = 3,
) -> None:
    """A no-show's file to the replacement's manifest, beside a new order's to its publication."""
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=5)
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        ours = _Morning(Path(scratch, "ours"), ROOT, start)
        # There, a new order can only join a wave that has not started.
        older = extract(against, Path(scratch, "older"))
        theirs = _Morning(Path(scratch, "theirs"), older, start + timedelta(hours=1))
        sides = {
            "this checkout: a no-show, to the replacement's manifest": ours.no_show,
            f"{against}: a new order, to its publication": theirs.new_order,
        }
        for morning in ours, theirs:
            stack.enter_context(morning.served())
        seconds: dict[str, list[float]] = {name: [] for name in sides}
        for repeat in range(repeats):
            for name, measure in sides.items():
                for morning in ours, theirs:
                    _wait_for(morning.is_idle, "a run did not end")
                # Or files would always land at the same point between two ticks of the sensor.
                time.sleep(-(time.time() - _TICK_SECONDS * repeat / repeats) % _TICK_SECONDS)
                seconds[name].append(measure(repeat))
                typer.echo(f"{name}: {seconds[name][-1]:.1f} s", err=True)
    *_, baseline = map(median, seconds.values())
    print_table(
        f"A synthetic morning, {repeats} times each, in turns; load {os.getloadavg()[0]:.1f}",
        ["from a file in the inbox", "median, s", "fastest, s", "slowest, s", "ratio of medians"],
        (
            [name, *(f"{f(own):.1f}" for f in (median, min, max)), f"{median(own) / baseline:.2f}"]
            for name, own in seconds.items()
        ),
    )


class _Morning:
    """A workspace with two waves planned, and the checkout that serves it."""

    def __init__(self, root: Path, code: Path, start: datetime) -> None:
        self._root, self._code = root, code
        # Waves must fall within a day, so the workspace is where it is now early morning.
        offset = (6 - start.hour + 12) % 24 - 12
        self._start = start.replace(tzinfo=None) + timedelta(hours=offset)
        calendar = {
            "start": self._start.date(),
            "timezone": f"Etc/GMT{-offset:+}",
            "first_wave": self._start.time(),
            "waves_per_day": 2,
        }
        settings = {"calendar": calendar, "source": {"kind": "inbox"}}
        (root / "inbox").mkdir(parents=True)
        (root / "dzwp.toml").write_text(
            tomlkit.dumps(settings | {"zones": {"town": {"depot": _DEPOT}}})
        )
        waves, self._rng = [self._start, self._start + timedelta(hours=1)], Random(0)
        orders = (self._order(f"o{w:%H}-{n}", w) for w in waves for n in range(_ORDERS))
        self._drop("orders", "order_id,wave,lat,lng,size", *orders)
        queue = (
            f"d{w:%H}-{n:02},{w},town,{_CAPACITY},{w - timedelta(minutes=99 - n)}"
            for w in waves
            for n in range(_QUEUE)
        )
        self._drop("sign-ups", "driver_id,wave,zone,capacity,signed_up_at", *queue)
        command = self._command("run", f"--day={self._start.date()}")
        if (done := subprocess.run(command, cwd=code, capture_output=True, check=False)).returncode:
            sys.exit(done.stderr.decode())

    @contextmanager
    def served(self) -> Iterator[None]:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        # Dagster's processes start in another folder, and must import the same checkout.
        variables = os.environ | {"PYTHONPATH": str(self._code)}
        with (self._root / "ui.log").open("w") as log:
            command = self._command("ui", f"--port={port}")
            ui = subprocess.Popen(command, cwd=self._code, env=variables, stdout=log, stderr=log)
        try:
            yield
        finally:
            ui.terminate()
            ui.wait()

    def is_idle(self) -> bool:
        """Whether the sensor has dealt with the inbox as it is, and no run is under way."""
        with DagsterInstance.from_config(str(self._root / "dagster_home")) as instance:
            states = (state.instigator_data for state in instance.all_instigator_state())
            cursors = (getattr(state, "cursor", None) or "" for state in states)
            is_handled = any('"handled": true' in cursor for cursor in cursors)
            return is_handled and all(run.is_finished for run in instance.get_runs())

    def no_show(self, number: int) -> float:
        """The queue's first has a route, and the first without one is to take it over."""
        driver, called = (
            f"d{self._start:%H}-{n:02}" for n in (number, _ORDERS // _CAPACITY + number)
        )
        manifest = self._root / "exports" / str(self._start.date()) / "manifests" / f"{called}.html"
        row = f"{driver},{self._start},no_show,{datetime.now(UTC).isoformat()}"
        return self._timed(f"no-show-{number}", "driver_id,wave,status,at", row, manifest.exists)

    def new_order(self, number: int) -> float:
        row = self._order(id_ := f"new-{number}", self._start)
        is_published = partial(self._is_published, id_, self._published_at())
        return self._timed(id_, "order_id,wave,lat,lng,size", row, is_published)

    def _timed(self, name: str, header: str, row: str, is_done: Callable[[], bool]) -> float:
        if is_done():
            sys.exit(f"{name} had its result before its file was written")
        self._drop(name, header, row)
        began = time.perf_counter()
        _wait_for(is_done, f"{name}.csv had no result", pause=0.05)
        return time.perf_counter() - began

    def _published_at(self) -> int:
        return (self._root / "warehouse.duckdb").stat().st_mtime_ns

    def _is_published(self, order_id: str, not_at: int) -> bool:
        if self._published_at() == not_at:
            return False
        with duckdb.connect() as connection:
            connection.execute(f"ATTACH '{self._root / 'warehouse.duckdb'}' AS w (READ_ONLY)")
            sql = "FROM w.dispatched_routes WHERE list_contains(order_ids, ?)"
            return bool(connection.sql(sql, params=[order_id]).fetchall())

    def _order(self, id_: str, wave: datetime) -> str:
        lat, lng = (round(x + self._rng.uniform(-0.02, 0.02), 5) for x in _DEPOT)
        return f"{id_},{wave},{lat},{lng},1"

    def _drop(self, name: str, *lines: str) -> None:
        (self._root / "inbox" / f"{name}.csv").write_text("\n".join(lines) + "\n")

    def _command(self, *arguments: str) -> list[str]:
        return [sys.executable, "-m", "dzwp_assets", *arguments, f"--workspace={self._root}"]


def _wait_for(is_done: Callable[[], bool], fault: str, pause: float = 1.0) -> None:
    end = time.monotonic() + _PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > end:
            sys.exit(f"{fault} within {_PATIENCE_SECONDS} s")
        time.sleep(pause)
