"""This benchmark kills runs at random moments, and checks the rules of dispatch after each.

A run receives, plans, issues and publishes in a process of its own. It goes without Dagster,
which stores no plan and could not follow the platform's clock.
"""

import logging
import multiprocessing
import shutil
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from benchmarks.support.tables import print_table
from tests.simulation.dispatcher import Request
from tests.simulation.story import Story
from tests.simulation.warehouse_view import read_warehouse

_KILLS_PER_STORY = 20
_PHASES = ("receiving", "planning and issuing", "publishing")


def main(
    kills: Annotated[int, typer.Option(min=1, help="How many runs to kill.")] = 200,
    seed: Annotated[int, typer.Option(help="The seed of the platform's changes.")] = 0,
) -> None:
    """Kill runs at random moments, and check every rule of dispatch after each."""
    logging.getLogger("dzwp").setLevel(logging.ERROR)
    began, killer, faults = time.perf_counter(), _Killer(Random(seed)), list[str]()
    for done in range(0, kills, _KILLS_PER_STORY):
        with TemporaryDirectory() as folder:
            for fault in killer.story(Path(folder), min(done + _KILLS_PER_STORY, kills)):
                typer.echo(f"after kill {killer.killed.total()}: {fault}", err=True)
                faults.append(fault)
    figures = [
        ("runs killed", killer.killed.total()),
        *((f"… while {phase}", killer.killed[phase]) for phase in _PHASES),
        ("runs that ended before their kill", killer.escaped),
        ("killed runs repeated, and compared with an undisturbed twin", killer.compared),
        ("rules broken", len(faults)),
        ("seconds", round(time.perf_counter() - began)),
    ]
    print_table("Kills at random moments", ["", "count"], figures)
    if faults:
        raise typer.Exit(1)


class _Killer:
    def __init__(self, rng: Random) -> None:
        self.killed = Counter[str]()  # by phase
        self.escaped = self.compared = 0
        self._rng = rng
        self._seconds = dict.fromkeys(_PHASES, 0.7)  # about the longest that each takes
        self._processes = multiprocessing.get_context("forkserver")
        self._processes.set_forkserver_preload(["tests.simulation.preload", __name__])

    def story(self, folder: Path, until: int) -> Iterator[str]:
        """Follow a platform until so many runs have been killed in all. Yield broken rules."""
        rng = self._rng
        story = Story(folder, rng.getrandbits(32))
        oracle = story.oracle
        # Events need routes that have been published.
        yield from story.follow_a_wave()
        while self.killed.total() < until:
            request = story.next_request()
            # Otherwise the next run, on other rows and perhaps later, meets what the kill left.
            twin = shutil.copytree(request.root, story.twin) if rng.random() < 0.25 else None
            phase = self._kill(request)
            oracle.note_reading(surely=phase is None)
            yield from oracle.faults(is_current=phase is None)
            if twin and phase:
                yield from story.complete(request)
                request._replace(root=twin).complete()
                self.compared += 1
                yield from oracle.differences(read_warehouse(twin))
            if twin:
                shutil.rmtree(twin)
        yield from story.dispatcher.send_everything()

    def _kill(self, request: Request) -> str | None:
        """Kill a run at a random moment. Return the phase that was hit, or None if it ended."""
        line, far_end = self._processes.Pipe(duplex=False)
        child = self._processes.Process(target=_run, args=(request, far_end))
        child.start()
        far_end.close()
        target = self._rng.choice(_PHASES)
        with line, suppress(EOFError):
            while (phase := line.recv()) != target:
                pass
            child.join(self._rng.uniform(0, self._seconds[target]))
            child.kill()
            while True:
                phase = line.recv()
        child.join()
        if child.exitcode not in (0, -signal.SIGKILL):
            raise RuntimeError(f"a run failed with status {child.exitcode}")
        # This settles where one kill in five comes too late, so that a phase's end is reached too.
        self._seconds[target] *= 1.05 if phase == target else 1.05**-4
        self.escaped += phase is None
        self.killed.update([phase] if phase else [])
        return phase


def _run(request: Request, line: Connection) -> None:
    logging.getLogger("dzwp").setLevel(logging.ERROR)
    run = request.as_run()
    steps: list[Callable[[], object]] = [lambda: run.source, run.plan, run.publish]
    for phase, step in zip(_PHASES, steps, strict=True):
        line.send(phase)
        step()
    line.send(None)
