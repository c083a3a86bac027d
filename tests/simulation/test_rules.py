"""The rules of dispatch, after any sequence of edits, events, runs and clock moves.

Long mode: `DZWP_RULES_STORIES=40 pytest -s tests/rules` tries that many new and longer stories.
"""

import os
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from hypothesis import HealthCheck, Phase, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.simulation.changes import (
    CHANGES,
    DURING_A_WAVE,
    change_at_random,
    next_waves_fill_up,
    time_passes,
)
from tests.simulation.dispatcher import Dispatcher, Request
from tests.simulation.shown import read_warehouse
from warehouse.store import record

STORIES = int(os.environ.get("DZWP_RULES_STORIES", 0))
SEEDS = st.integers(0, 2**32)
tried = Counter()


class Mornings(RuleBasedStateMachine):
    """Each step changes some things and then makes one kind of run, as runs are what costs time."""

    def __init__(self):
        super().__init__()
        self.folder, self.is_sound = TemporaryDirectory(), False

    @initialize(seed=SEEDS)
    def begin(self, seed):
        self.rng = Random(seed)
        self.dispatcher = Dispatcher(Path(self.folder.name, "live"), self.rng)
        self.oracle = self.dispatcher.oracle
        tried["stories"] += 1
        self.follow_a_wave(seed)

    def changed(self, seed, weights=CHANGES):
        # Hypothesis repeats its draws, and a repeated seed should not mean a repeated step.
        self.rng.seed(seed + self.rng.getrandbits(32))
        changes = change_at_random(
            self.dispatcher.platform, self.rng, self.rng.randint(3, 7), weights
        )
        request = self.dispatcher.request(self.rng)
        note(f"# {', '.join(changes)}; at {request.now:%d %H:%M}Z {request[2:]}")
        tried.update(changes=len(changes), runs=1)
        self.is_sound = False
        return request

    def expect_none(self, faults):
        assert not faults, "\n".join(map(str, faults))
        self.is_sound = True

    @rule(seed=SEEDS)
    def run(self, seed):
        self.expect_none(self.dispatcher.complete(self.changed(seed)))

    @rule(seed=SEEDS)
    def follow_a_wave(self, seed):
        """Chance alone seldom leaves anyone in the queue to take over."""
        platform = self.dispatcher.platform
        waves = next_waves_fill_up(platform, self.rng)
        platform.write()
        tried["runs"] += 1
        self.expect_none(
            self.dispatcher.complete(Request(platform.root, platform.now, waves, move_on=True))
        )
        platform.now = platform.wave_start(waves[0])
        for _ in range(3):
            self.expect_none(self.dispatcher.complete(self.changed(seed, DURING_A_WAVE)))

    @rule(seed=SEEDS)
    def run_and_find_nothing_left_to_do(self, seed):
        request = self.changed(seed)
        faults = self.dispatcher.complete(request)
        again = request._replace(force=False).as_run()
        self.expect_none(faults + again.outdated() + again.plan().changed)

    @rule(seed=SEEDS)
    def run_at_once_and_wave_by_wave(self, seed):
        request = self.changed(seed)._replace(force=False)
        twin = shutil.copytree(request.root, Path(self.folder.name, "twin"))
        shutil.rmtree(twin / "cache", ignore_errors=True)
        faults = self.dispatcher.complete(request)
        for wave in request.waves:
            (run := request._replace(root=twin, waves=[wave]).as_run()).plan()
        run.publish()
        assert read_warehouse(twin) == self.oracle.shown
        shutil.rmtree(twin)
        self.expect_none(faults)

    @rule(seed=SEEDS, commits=st.booleans(), publishes_later=st.booleans())
    def run_in_part(self, seed, commits, publishes_later):
        request = self.changed(seed)
        run = request.as_run()
        run.plan() if commits else run.source.zones()
        self.oracle.note_reading()
        if publishes_later:
            self.changed(seed).as_run().publish()
        self.expect_none(self.oracle.faults(planned=False) if publishes_later else [])

    @rule(seed=SEEDS)
    def run_while_time_passes(self, seed):
        request, platform = self.changed(seed), self.dispatcher.platform
        run = replace(request.as_run(), clock=lambda: platform.now)
        run.plan()
        self.oracle.note_reading()
        time_passes(platform, self.rng)
        run.publish()
        self.expect_none(self.oracle.faults(planned=False))

    def teardown(self):
        with self.folder:
            if self.is_sound:
                self.expect_none(self.dispatcher.send_everything())


def test_the_rules_hold(monkeypatch):
    # Or no story would fill a part of the record, or a shelf of their outlines.
    monkeypatch.setattr(record, "_PART_ENTRIES", 20)
    monkeypatch.setattr(record, "_PARTS_ON_A_SHELF", 2)
    limits = settings(
        max_examples=STORIES or 2,
        stateful_step_count=15 if STORIES else 3,
        derandomize=not STORIES,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking would take hours
        suppress_health_check=list(HealthCheck),
    )
    try:
        run_state_machine_as_test(Mornings, settings=limits)
    finally:
        print(dict(tried))
