"""This benchmark times the answer to a no-show, with `dzwp ui` running on default settings."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import tomlkit
import typer
from dagster import DagsterInstance

from benchmarks.support.processes import ROOT
from benchmarks.support.tables import print_table

_DEPOT = 52.52, 13.4
_ORDERS, _QUEUE, _CAPACITY = 60, 16, 12  # in each of two waves; five drivers carry them
_PATIENCE_SECONDS = 180
_TICK_SECONDS = 5


def main(
    repeats: Annotated[int, typer.Option(min=1, max=10, help="No-shows to time.")] = 3,
) -> None:
    """Time a no-show, from its file in the inbox to the replacement's manifest."""
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=5)
    seconds = []
    with TemporaryDirectory() as scratch:
        morning = _Morning(Path(scratch), start)
        with morning.served():
            for repeat in range(repeats):
                _wait_for(morning.is_idle, "a run did not end")
                # Or files would always land at the same point between two ticks of the sensor.
                time.sleep(-(time.time() - _TICK_SECONDS * repeat / repeats) % _TICK_SECONDS)
                seconds.append(morning.time_no_show(repeat))
    print_table(
        f"From a no-show's file to the replacement's manifest; load {os.getloadavg()[0]:.1f}",
        ["no-shows", "median, s", "fastest, s", "slowest, s"],
        [[repeats, *(f"{figure(seconds):.1f}" for figure in (median, min, max))]],
    )


class _Morning:
    """A morning is a synthetic workspace with two planned waves."""

    def __init__(self, root: Path, start: datetime) -> None:
        self._root = root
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
        if (done := subprocess.run(command, cwd=ROOT, capture_output=True, check=False)).returncode:
            sys.exit(done.stderr.decode())

    @contextmanager
    def served(self) -> Iterator[None]:
        """Run `dzwp ui` on the workspace while the block lasts."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        # Dagster's processes start in another folder, and must import the same checkout.
        variables = os.environ | {"PYTHONPATH": str(ROOT)}
        with (self._root / "ui.log").open("w") as log:
            command = self._command("ui", f"--port={port}")
            ui = subprocess.Popen(command, cwd=ROOT, env=variables, stdout=log, stderr=log)
        try:
            yield
        finally:
            ui.terminate()
            ui.wait()

    def is_idle(self) -> bool:
        """Say whether the sensor has dealt with the inbox as it is, and no run is under way."""
        with DagsterInstance.from_config(str(self._root / "dagster_home")) as instance:
            states = (state.instigator_data for state in instance.all_instigator_state())
            cursors = (getattr(state, "cursor", None) or "" for state in states)
            is_handled = any('"handled": true' in cursor for cursor in cursors)
            return is_handled and all(run.is_finished for run in instance.get_runs())

    def time_no_show(self, number: int) -> float:
        """Report a no-show, and return the seconds until the replacement has a route."""
        driver, called = (
            f"d{self._start:%H}-{n:02}" for n in (number, _ORDERS // _CAPACITY + number)
        )
        manifest = self._root / "exports" / str(self._start.date()) / "manifests" / f"{called}.html"
        row = f"{driver},{self._start},no_show,{datetime.now(UTC).isoformat()}"

        def has_route() -> bool:
            # A driver who is not called has a manifest too, which gives the reason.
            return manifest.exists() and "Leave at" in manifest.read_text("utf-8")

        if has_route():
            sys.exit(f"{called} had a route before the no-show")
        self._drop(f"no-show-{number}", "driver_id,wave,status,at", row)
        began = time.perf_counter()
        _wait_for(has_route, f"{called} got no route", pause=0.05)
        return time.perf_counter() - began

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
