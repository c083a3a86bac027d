"""Runs of dzwp on the platform's workspace, of which the oracle is told."""

from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from tests.simulation.changes import drivers_sign_up, orders_arrive
from tests.simulation.oracle import Oracle
from tests.simulation.platform import CAPACITY, FIRST_DAY, Platform, SignUp
from dzwp_assets.dispatch.run import Run
from dzwp_assets.sources.inbox.source import LedgerSource
from dzwp_assets.workspace import Workspace


class Request(NamedTuple):
    root: Path
    now: datetime
    waves: list[str]
    force: bool = False
    move_on: bool = False

    def as_run(self) -> Run:
        workspace = Workspace.open(self.root)
        waves = list(map(workspace.settings.calendar.wave, self.waves))
        return Run(workspace, waves, force=self.force, move_on=self.move_on, clock=lambda: self.now)

    def complete(self) -> Run:
        run = self.as_run()
        run.plan()
        run.publish()
        return run


class Dispatcher:
    def __init__(self, root: Path, rng: Random) -> None:
        self.platform = Platform(root)
        self.oracle = Oracle(self.platform)
        for change in (orders_arrive, drivers_sign_up) * 2:
            change(self.platform, rng)

    def request(self, rng: Random) -> Request:
        """Some of the waves around now: unattended, by name or by force."""
        platform, near = self.platform, self.platform.near_waves()
        platform.write()
        waves = sorted(rng.sample(near, rng.randint(1, len(near))))
        [how] = rng.choices(("move_on", "by_name", "force"), (3, 3, 1))
        if how != "move_on":
            starts = platform.waves(FIRST_DAY, platform.now.date() + timedelta(2))
            self.oracle.note_asking([starts[wave] for wave in waves], how == "force")
        return Request(platform.root, platform.now, waves, how == "force", how == "move_on")

    def complete(self, request: Request) -> list[str]:
        """Gives the rules that are then broken."""
        request.complete()
        self.oracle.note_reading()
        return self.oracle.faults()

    def send_everything(self) -> list[str]:
        """Once enough drivers come, nothing may be left waiting."""
        platform = self.platform
        platform.now += timedelta(1)  # past any time that the clock was set back from
        last_day = platform.now.date() + timedelta(3)
        waves = list(platform.waves(FIRST_DAY, last_day))
        fleet = len(self.oracle.waiting()) + sum(map(len, platform.files.values()))
        platform.files["reserves.csv"] = [
            SignUp(f"{zone}-{n}", waves[-1], zone, CAPACITY, f"{last_day}T04:00")
            for zone in platform.depots
            for n in range(fleet)
        ]
        platform.write()
        # Waves with no row need no run, and leaving them out saves much time.
        source = Request(platform.root, platform.now, []).as_run().source
        assert isinstance(source, LedgerSource)
        due = [wave.key for wave in source.waves()]
        faults = self.complete(Request(platform.root, platform.now, due, move_on=True))
        return faults + [f"{id_} waits although drivers came" for id_ in self.oracle.waiting()]
