"""The same seed gives the same plans, and a search ends when it is told to."""

import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from solver import InputError, Instance, solve
from solver.methods import effort
from solver.methods.search_state import SearchState
from tests.support import ROOT

SEARCHES = ["annealing", "nsga2"]
EXTRAS = ("asymmetric", "pay", "bonus", "timed", "carry_over")


def routes(frontier):
    return [plan.routes for plan in frontier.plans]


def shuffled(instance, seed):
    chance, document = np.random.default_rng(seed), instance.to_dict()
    nodes = np.append(0, 1 + chance.permutation(len(instance.orders)))
    document["orders"] = [document["orders"][node - 1] for node in nodes[1:]]
    document["drivers"] = chance.permutation(document["drivers"]).tolist()
    for name in {"distances", "minutes"} & document.keys():
        document[name] = np.array(document[name])[np.ix_(nodes, nodes)]
    return Instance.from_dict(document)


@pytest.mark.parametrize(("method", "orders"), [("annealing", 30), ("nsga2", 30), ("exact", 9)])
@pytest.mark.parametrize("extras", [(), EXTRAS], ids=["plain", "extras"])
def test_the_order_of_rows_makes_no_difference(random_wave, method, orders, extras):
    instance = random_wave(0, orders, 4, extras)
    expected = routes(solve(instance, method=method, effort=0.1))
    for seed in range(2):
        assert routes(solve(shuffled(instance, seed), method=method, effort=0.1)) == expected


@pytest.mark.parametrize("method", SEARCHES)
def test_threads_do_not_disturb_each_other_and_seeds_differ(random_wave, method):
    instance = random_wave(0, 40, 5)

    def search(seed):
        return solve(instance, seed=seed, method=method, effort=0.05)

    alone = [search(0), search(2**70)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(search, [0, 2**70] * 2)) == alone * 2
    assert alone[0] != alone[1]


@pytest.mark.parametrize("extras", [(), EXTRAS, ("windows", "skills")], ids=str)
@pytest.mark.parametrize("measure", ["cv", "range"])
def test_any_number_of_workers_gives_the_same_plans(random_wave, extras, measure):
    instance = random_wave(0, 60, 7, extras)
    expected = solve(instance, measure, effort=0.2)
    with ThreadPoolExecutor(2) as shared:
        for workers in 2, 3, 64, shared:
            assert solve(instance, measure, effort=0.2, workers=workers) == expected


def test_workers_really_run_at_once_and_end_with_the_search(random_wave, monkeypatch):
    both, anneal, calls = threading.Barrier(2, timeout=60), SearchState.anneal, itertools.count()

    def meeting(*arguments):
        if next(calls) < 2:
            both.wait()
        anneal(*arguments)

    monkeypatch.setattr(SearchState, "anneal", meeting)
    before = set(threading.enumerate())
    solve(random_wave(0, 40, 5), effort=0.05, workers=2)
    assert set(threading.enumerate()) <= before


def test_an_error_in_one_run_ends_the_others(random_wave, monkeypatch):
    anneal = SearchState.anneal

    def failing(state, run, batches):
        if not run.aim.curve:
            raise MemoryError
        anneal(state, run, batches)

    monkeypatch.setattr(SearchState, "anneal", failing)
    with pytest.raises(MemoryError):
        solve(random_wave(0, 40, 5), effort=1e9, workers=2)


@pytest.mark.parametrize("workers", [0, -1, 1.5, True, "2", None])
def test_workers_must_be_a_count(road, workers):
    with pytest.raises(InputError, match="workers should be a whole number"):
        solve(road, workers=workers)


_CHILD = """
import json, os, signal, sys, solver
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
instance = solver.read_instance(sys.argv[1])
for method in sys.argv[2:]:
    try:
        frontier = solver.solve(instance, seed=7, method=method, effort=0.1)
        print(json.dumps(frontier.to_dict()), flush=True)
        solver.solve(instance, method=method, effort=1e9, workers=2)
    except KeyboardInterrupt:
        pass
"""


def test_another_process_on_one_core_gives_the_same_plans_and_heeds_ctrl_c(random_wave, tmp_path):
    instance, path = random_wave(0, 40, 5, EXTRAS), tmp_path / "wave.json"
    path.write_text(json.dumps(instance.to_dict()))
    expected = [solve(instance, seed=7, method=method, effort=0.1) for method in SEARCHES]
    command = [sys.executable, "-c", _CHILD, path, *SEARCHES]
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT, env=environment) as child:
        try:
            for frontier in expected:
                assert json.loads(child.stdout.readline()) == frontier.to_dict()
                time.sleep(0.3)
                child.send_signal(signal.SIGINT)
            assert child.wait(timeout=60) == 0
        finally:
            child.kill()


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("leg", [None, 0, 1], ids=["usual legs", "free legs", "tied legs"])
def test_the_time_limit_holds(random_wave, assert_sound, monkeypatch, method, leg):
    """By this thread's CPU clock, which other work on the machine does not move."""
    document = random_wave(0, 150, 12).to_dict()
    ties = {} if leg is None else {"distances": np.full((151, 151), leg)}
    instance = Instance.from_dict(document | ties)
    solve(instance, method=method, seconds=0.001)
    monkeypatch.setattr(effort.time, "perf_counter", time.thread_time)
    started = time.thread_time()
    frontier = solve(instance, method=method, seconds=0.15)
    assert time.thread_time() - started < 0.15 + 0.5
    assert_sound(instance, frontier)
