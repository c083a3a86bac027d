"""A story is a seeded sequence of steps. Each changes some things and makes one kind of run."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

from tests.simulation.changes import (
    CHANGES,
    DURING_A_WAVE,
    Change,
    change_at_random,
    cutoff_changes,
    drivers_sign_up,
    next_waves_fill_up,
    orders_arrive,
    time_passes,
)
from tests.simulation.dispatcher import Dispatcher, Request
from tests.simulation.warehouse_view import read_warehouse

_SWAP = "colleague_does_the_work"
_DAYS_BACK = timedelta(0), timedelta(0), timedelta(1)


class Story:
    """One platform's days. Each step yields the rules that it finds broken."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.rng, self.twin = Random(seed), folder / "twin"
        self.dispatcher = Dispatcher(folder / "live")
        self.platform, self.oracle = self.dispatcher.platform, self.dispatcher.oracle
        self.tried = Counter[str]()
        self.log: list[str] = []
        self._is_published = False
        self._steered: list[int] = []  # the entries of moves and budgets
        cutoff_changes(self.platform, self.rng)
        for change in (orders_arrive, drivers_sign_up) * 2:
            change(self.platform, self.rng)

    def faults(self, steps: int) -> Iterator[str]:
        """Take this many steps at random, and then send out every order that waits."""
        kinds: dict[Callable[[], Iterator[str]], int] = {
            self.run: 4,
            self.follow_a_wave: 4,
            self.steer_a_wave: 4,
            self.run_twice: 2,
            self.run_with_a_twin: 1,
            self.run_in_part: 2,
            self.run_while_time_passes: 1,
            self.run_with_the_clock_ahead: 1,
        }
        chosen = self.rng.choices(list(kinds), list(kinds.values()), k=steps)
        for step in self.follow_a_wave, self.steer_a_wave, *chosen:
            self.log.append(step.__name__)
            self.tried["steps"] += 1
            yield from step()
        self.tried.update(runs=1, clock_resets=self.dispatcher.resets)
        yield from self.dispatcher.send_everything()

    def next_request(self, weights: Mapping[Change, int] = CHANGES) -> Request:
        """Make some changes and decisions, and return the run that follows them."""
        decided = self._decide()
        changes = change_at_random(self.platform, self.rng, self.rng.randint(3, 9), weights)
        self.tried.update(decided, changes=len(changes), swaps=changes.count(_SWAP))
        return self._logged(self.dispatcher.random_request(self.rng), decided + changes)

    def complete(self, request: Request) -> list[str]:
        """Make a run, and return the rules that are then broken."""
        self._is_published = True
        return self.dispatcher.complete(request)

    def run(self) -> Iterator[str]:
        yield from self.complete(self.next_request())

    def follow_a_wave(self) -> Iterator[str]:
        # Chance alone seldom leaves anyone in the queue to take over.
        waves = next_waves_fill_up(self.platform, self.rng)
        yield from self.complete(self._logged(self.dispatcher.request(waves, move_on=True)))
        self.platform.now = self.platform.wave_start(waves[0]) or self.platform.now
        for _ in range(4):
            yield from self.complete(self.next_request(DURING_A_WAVE))

    def steer_a_wave(self) -> Iterator[str]:
        """Make decisions by hand before a wave's cutoff, after it, and while drivers are out."""
        platform = self.platform
        waves = next_waves_fill_up(platform, self.rng)
        start = platform.wave_start(waves[0]) or platform.now
        for minutes in sorted(self.rng.sample((-40, -35, -10, -5, 0, 4, 12), 3)):
            platform.now = max(platform.now, start + timedelta(minutes=minutes))
            yield from self.complete(self._logged(self.dispatcher.request(waves, move_on=True)))
            # As the commands do, each decision follows a run and is followed by one.
            for _ in range(2):
                if decided := self._steer():
                    self.tried.update([decided.split()[0]])
                    request = self.dispatcher.request(waves, move_on=True)
                    yield from self.complete(self._logged(request, [decided]))
            change_at_random(platform, self.rng, self.rng.randint(0, 3), DURING_A_WAVE)

    def run_twice(self) -> Iterator[str]:
        request = self.next_request()
        yield from self.complete(request)
        again = request._replace(force=False).as_run()
        if left := again.outdated() + again.plan().changed:
            yield f"rule 7: a second run at the same time finds work in {left}"

    def run_with_a_twin(self) -> Iterator[str]:
        """Compare a run with the same run in a copy that has no search cache."""
        request = self.next_request()
        shutil.copytree(request.root, self.twin, ignore=shutil.ignore_patterns("cache"))
        yield from self.complete(request)
        request._replace(root=self.twin).complete()
        yield from self.oracle.differences(read_warehouse(self.twin))
        shutil.rmtree(self.twin)

    def run_in_part(self) -> Iterator[str]:
        run = self.next_request().as_run()
        run.plan() if self.rng.random() < 0.5 else run.source.zones()
        self.oracle.note_reading()
        if self.rng.random() < 0.5:
            self.next_request().as_run().publish()
            yield from self.oracle.faults(is_current=False)

    def run_while_time_passes(self) -> Iterator[str]:
        run = replace(self.next_request().as_run(), clock=lambda: self.platform.now)
        run.plan()
        self.oracle.note_reading()
        time_passes(self.platform, self.rng)
        run.publish()
        yield from self.oracle.faults()

    def run_with_the_clock_ahead(self) -> Iterator[str]:
        platform, now = self.platform, self.platform.now
        waves = platform.near_waves()
        platform.now += timedelta(days=1)
        yield from self.complete(self._logged(self.dispatcher.request(waves, move_on=True)))
        platform.now = now
        yield from self.complete(self._logged(self.dispatcher.request(waves, move_on=True)))

    def _decide(self) -> list[str]:
        """Close pay, undo and adjust at random, going by a warehouse that is up to date."""
        dispatcher, rng, decided = self.dispatcher, self.rng, list[str]()
        is_published, self._is_published = self._is_published, False
        if not is_published:
            return decided
        if rng.random() < 0.3 and dispatcher.close(self.platform.today - rng.choice(_DAYS_BACK)):
            decided.append("closes")
        while rng.random() < 0.35 and (events := dispatcher.events_to_undo()):
            dispatcher.undo(entry := rng.choice(events[-8:])["entry"])
            self.log.append(f"  undo {entry}")
            decided.append("undos")
        if rng.random() < 0.15 and (drivers := sorted(self.oracle.view.drivers)):
            dispatcher.adjust(rng.choice(drivers)[1], Decimal(rng.choice(("12.50", "-3"))))
            decided.append("adjustments")
        if rng.random() < 0.1 and self.oracle.adjustments:
            dispatcher.undo(rng.choice(sorted(self.oracle.adjustments)))
            decided.append("undos")
        return decided

    def _steer(self) -> str | None:
        """Move orders, choose a budget or undo one of those. Say what was done, if dzwp let it."""
        dispatcher, rng, view = self.dispatcher, self.rng, self.oracle.view
        trips = [t for t in view.trips if abs(t.start - self.platform.now) < timedelta(hours=1)]
        [kind] = rng.choices(("move", "choose", "undo"), (6, 1, 2))
        if kind == "undo" and self._steered:
            entry = self._steered.pop()
            return f"undos {entry}" if dispatcher.take_back(entry) else None
        if not trips:
            return None
        trip = rng.choice(trips)
        wave, zone = trip.driver["wave"], trip.driver["zone"]
        if kind == "choose":
            said, made = f"budgets {wave}", dispatcher.choose(wave, zone, rng.choice((0, 50)))
        else:
            ids = rng.sample(trip.order_ids, rng.randint(1, min(len(trip.stops), 2)))
            queue = [row["driver_id"] for row in view.by("drivers", "wave", "zone")[wave, zone]]
            to = rng.choice([*queue, None])
            said, made = f"moves {ids} to {to}", dispatcher.move(ids, to, rng.random() < 0.4)
        self._steered += [made] if made else []
        return said if made else None

    def _logged(self, request: Request, changes: list[str] | None = None) -> Request:
        self.log.append(f"  {', '.join(changes or ())}; at {request.now:%d %H:%M}Z {request[2:]}")
        self.tried.update(runs=1, forced_runs=request.force)
        return request
