"""The dispatcher runs dzwp on the platform's workspace, makes decisions, and tells the oracle."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import NamedTuple

from dzwp_assets.dispatch import decisions, steering
from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.run import Run
from dzwp_assets.ledger.clock import read_clock, reset_clock
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.simulation.oracle import Oracle
from tests.simulation.platform import CAPACITY, FIRST_DAY, Platform, SignUp
from tests.simulation.warehouse_view import Cells


class Request(NamedTuple):
    """A run to be made, perhaps by another process."""

    root: Path
    now: datetime
    waves: list[str]
    force: bool = False
    move_on: bool = False
    named: bool = True

    def as_run(self) -> Run:
        """Return the run, which has done nothing yet."""
        workspace = Workspace.open(self.root)
        waves = list(map(workspace.settings.calendar.wave, self.waves))
        choices = {"force": self.force, "move_on": self.move_on, "named": self.named}
        return Run(workspace, waves, clock=lambda: self.now, **choices)  # type: ignore[arg-type]

    def complete(self) -> Run:
        """Plan and publish."""
        run = self.as_run()
        run.plan()
        run.publish()
        return run


class Dispatcher:
    """A person at the platform who uses dzwp, watched by the oracle."""

    def __init__(self, root: Path) -> None:
        self.platform = Platform(root)
        self.oracle = Oracle(self.platform)
        self.resets = 0
        self._latest = self.platform.now
        self._undone: set[int] = set()

    @property
    def ledger(self) -> Ledger:
        return Workspace.open(self.platform.root).ledger

    def request(
        self, waves: list[str], force: bool = False, move_on: bool = False, named: bool = True
    ) -> Request:
        """Write the platform's files, and return a run over these waves."""
        platform = self.platform
        self._prepare()
        starts = [start for wave in waves if (start := platform.wave_start(wave))]
        self.oracle.note_request(starts, named and not move_on, force)
        return Request(platform.root, platform.now, waves, force, move_on, named)

    def random_request(self, rng: Random) -> Request:
        """Return a run over some of the waves around now: unattended, plain, named or forced."""
        near = self.platform.near_waves()
        waves = sorted(rng.sample(near, rng.randint(1, len(near))))
        [how] = rng.choices(("move_on", "plain", "named", "force"), (5, 2, 5, 3))
        return self.request(waves, how == "force", how == "move_on", how != "plain")

    def complete(self, request: Request) -> list[str]:
        """Make a run, and return the rules that are then broken."""
        request.complete()
        self.oracle.note_reading()
        return self.oracle.faults()

    def events_to_undo(self) -> list[Cells]:
        """Return the published events that have not been undone since."""
        return [row for row in self.oracle.view.events if row["entry"] not in self._undone]

    def undo(self, entry: int) -> None:
        """Undo an event or an adjustment."""
        self._prepare()
        decisions.undo(self._inserter(), entry)
        self._undone.add(entry)
        if not self.oracle.adjustments.pop(entry, None):
            self.oracle.events.note_undo(self.oracle.view.base("record")[entry])

    def move(self, ids: list[str], to: str | None, force: bool = False) -> int | None:
        """Move orders just after a complete run. Return the entry, or None if dzwp refuses."""
        with suppress(InputError):
            return steering.move_orders(self._inserter(), ids, to, force=force).entry
        return None

    def choose(self, wave: str, zone: str, percent: float) -> int | None:
        """Choose a budget just after a complete run. Return the entry, or None if dzwp refuses."""
        work = self._inserter().work
        with suppress(InputError):
            chosen = work.builder.settings.calendar.wave(wave)
            return steering.choose_budget(work, chosen, zone, percent)[0]
        return None

    def take_back(self, entry: int) -> bool:
        """Undo a move or a budget just after a complete run. Return False if dzwp refuses."""
        with suppress(InputError):
            return bool(decisions.undo(self._inserter(), entry))
        return False

    def adjust(self, driver_id: str, amount: Decimal) -> None:
        """Add an amount to a driver's pay."""
        self._prepare()
        when = self.platform.today, self.platform.now
        entry, _ = decisions.adjust_pay(self.ledger, driver_id, amount, "parking", None, *when)
        self.oracle.adjustments[entry] = driver_id, amount

    def close(self, through: date) -> bool:
        """Close pay just after a complete run. Return False if dzwp refuses or has done so."""
        with suppress(InputError):
            if decisions.close_pay(self.ledger, through, self.platform.today, self.platform.now):
                self.oracle.note_close(through)
                return True
        return False

    def send_everything(self) -> list[str]:
        """Bring enough drivers for all orders. Return the broken rules, and any order left."""
        platform = self.platform
        platform.now = max(platform.now, self._latest) + timedelta(1)
        last_day = platform.now.date() + timedelta(3)
        waves = list(platform.waves(FIRST_DAY, last_day))
        fleet = len(self.oracle.waiting()) + sum(map(len, platform.files.values()))
        platform.files["reserves.csv"] = [
            SignUp(f"{zone}-{n}", waves[-1], zone, CAPACITY, f"{last_day}T04:00")
            for zone in platform.depots
            for n in range(fleet)
        ]
        # Waves with no row need no run, and leaving them out saves much time.
        source = self.request([]).as_run().source
        assert isinstance(source, LedgerSource)
        due = [wave.key for wave in source.waves()]
        faults = self.complete(self.request(due, move_on=True))
        return faults + [
            f"rule 1: {id_} waits though drivers came" for id_ in self.oracle.waiting()
        ]

    def _inserter(self) -> Inserter:
        return Request(self.platform.root, self.platform.now, []).as_run().inserter()

    def _prepare(self) -> None:
        """Write the platform's files, and reset dzwp's clock if it refuses the present time."""
        self.platform.write()
        now, is_reset = self.platform.now, False
        if now < self._latest:
            try:
                now = read_clock(self.ledger, now)
            except InputError:
                is_reset = reset_clock(self.ledger, now) is not None
        self.resets += is_reset
        self._latest = now if is_reset else max(now, self._latest)
        self.oracle.note_clock(now, is_reset)
