"""SIGKILL at random moments of runs, with the rules of dispatch checked after each.

A run receives, plans, commits and publishes in a process of its own. It goes without Dagster,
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

from tests.simulation.changes import change_at_random
from tests.simulation.dispatcher import Dispatcher, Request
from tests.simulation.shown import read_warehouse
from benchmarks.tables import print_table

_KILLS_PER_STORY = 20
_PHASES = ("receiving", "planning and committing", "publishing")


def main(
    kills: Annotated[int, typer.Option(min=1, help="How many runs to kill.")] = 200,
    seed: Annotated[int, typer.Option(help="Of the platform's changes.")] = 0,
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
        """One platform's days, until so many runs have been killed in all. Yields broken rules."""
        rng = self._rng
        dispatcher = Dispatcher(folder / "live", rng)
        while self.killed.total() < until:
            change_at_random(dispatcher.platform, rng, rng.randint(2, 6))
            request = dispatcher.request(rng)
            # Otherwise the next run, on other rows and perhaps later, meets what the kill left.
            twin = shutil.copytree(request.root, folder / "twin") if rng.random() < 0.25 else None
            phase = self._kill(request)
            dispatcher.oracle.note_reading(surely=phase is None)
            yield from dispatcher.oracle.faults(planned=phase is None)
            if twin and phase:
                yield from dispatcher.complete(request)
                request._replace(root=twin).complete()
                self.compared += 1
                if read_warehouse(twin) != dispatcher.oracle.shown:
                    yield "a killed run, once repeated, gave other rows than an undisturbed one"
            if twin:
                shutil.rmtree(twin)
        yield from dispatcher.send_everything()

    def _kill(self, request: Request) -> str | None:
        """Aims at a random moment of a random phase. Gives the one hit; None if the run ended."""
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
