"""Searches run ahead on a guess, and neither they nor the cache can change a row."""

import shutil
from threading import Barrier, Event

import pytest

from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.search_cache import SearchCache, Searcher
from dzwp_assets.sources.inbox.receiving import receive
from dzwp_assets.workspace import Workspace
from solver import InputError
from solver.methods.walk import Walk
from tests.support import (
    BEFORE,
    WAVES,
    at,
    configure,
    contents,
    drop,
    first_waves,
    orders,
    plan,
    rows,
    searches,
    sign_ups,
)

TODAY = WAVES[:3]


def land(root, service_minutes):
    """The same five drivers sign up for each wave, which needs two of them."""
    placed = [order for wave in TODAY for order in orders(wave, [4, 4, 4, 3])]
    drop(
        root,
        orders=[order | {"service_minutes": service_minutes} for order in placed],
        drivers=[driver for wave in TODAY for driver in sign_ups(wave, [10] * 5)],
    )
    return configure(root, search={"workers": 2})


@pytest.fixture
def foreseen(monkeypatch):
    """The fingerprint of each search that was queued."""
    marks, foresee = set(), Searcher.foresee

    def noting(searcher, problems):
        marks.update(problem.fingerprint for problem in problems)
        foresee(searcher, problems)

    monkeypatch.setattr(Searcher, "foresee", noting)
    return marks


def used(root):
    return {mark for (mark,) in rows(root, "SELECT fingerprint FROM searches")}


def test_a_later_wave_is_searched_while_the_first_is(inbox, monkeypatch, foreseen):
    later_began, search = Event(), SearchCache.search

    def first_waits(cache, problem, *rest):
        if problem.instance.orders[0].id.startswith("north-08"):
            assert later_began.wait(120)
        else:
            later_began.set()
        return search(cache, problem, *rest)

    monkeypatch.setattr(SearchCache, "search", first_waits)
    assert searches(plan(land(inbox, 1), TODAY)) == 3
    assert foreseen == used(inbox)


def test_a_head_start_searches_the_first_new_wave_and_commits_nothing(inbox, foreseen):
    plan(land(inbox, 1), TODAY[:1])
    workspace, first = Workspace.open(inbox), set(foreseen)
    run = Run(workspace, first_waves(workspace, 3), clock=lambda: BEFORE)
    with run.head_start():
        assert len(foreseen - first) == 1 and len(run.stored_waves()) == 1
        assert run.plan().searches == 2
    run.publish()
    assert foreseen == used(inbox)


@pytest.mark.parametrize("meanwhile", ["it starts", "another run plans it", "an order comes"])
def test_a_run_sees_what_has_happened_since_its_head_start(inbox, meanwhile):
    workspace, now = Workspace.open(land(inbox, 1)), at("07:59:50")
    run = Run(workspace, first_waves(workspace, 1), move_on=True, clock=lambda: now)
    with run.head_start():
        if meanwhile == "it starts":
            now = at("08:00:01")
        elif meanwhile == "another run plans it":
            plan(inbox, TODAY[:1])
        else:
            drop(inbox, late=orders(TODAY[0], [1], prefix="late"))
            receive(workspace, now)
        outcome = run.plan()
    run.publish()
    stops = {"it starts": 0, "another run plans it": 4, "an order comes": 5}[meanwhile]
    assert rows(inbox, "SELECT count(*) FROM route_stops") == [(stops,)]
    assert bool(outcome.changed) == (meanwhile != "another run plans it")


def test_a_head_start_leaves_a_fault_for_the_run_to_meet(tmp_path):
    workspace = Workspace.open(configure(tmp_path, source={"kind": "amazon", "folder": "gone"}))
    run = Run(workspace, first_waves(workspace, 1))
    with run.head_start(), pytest.raises(InputError, match="no such folder"):
        run.plan()


def test_an_idle_core_joins_the_search_of_a_lone_zone(inbox, monkeypatch):
    both, met, anneal = Barrier(2), Event(), Walk.anneal

    def first_two_meet(walk, *rest):
        if not met.is_set():
            both.wait(120)
            met.set()
        anneal(walk, *rest)

    monkeypatch.setattr(Walk, "anneal", first_two_meet)
    drop(inbox, orders=orders(TODAY[0], [1] * 30), drivers=sign_ups(TODAY[0], [10] * 3))
    assert searches(plan(configure(inbox, search={"workers": 2}), TODAY[:1])) == 1
    assert met.is_set()


def test_a_wrong_guess_changes_no_row(inbox, tmp_path, foreseen):
    """Routes take more than an hour, so the drivers guessed for 09:00 are still out."""
    one_by_one = shutil.copytree(land(inbox, 40), tmp_path / "one-by-one")
    plan(inbox, TODAY)
    assert foreseen - used(inbox)

    configure(one_by_one, search={"workers": 1})
    for wave in TODAY:
        foreseen.clear()
        plan(one_by_one, [wave])
        assert len(foreseen) == 1
        shutil.rmtree(one_by_one / "cache")
    assert contents(inbox) == contents(one_by_one)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_number_of_workers_changes_no_row(sample, published, workers):
    plan(configure(sample, search={"workers": workers}), TODAY)
    assert contents(sample) == contents(published, f"wave <= '{TODAY[-1]}'")


@pytest.mark.parametrize(("harm", "solved"), [("none", 0), ("deleted", 2), ("damaged", 2)])
def test_the_cache_saves_searches_and_changes_no_row(sample, published, harm, solved):
    cache = sample / "cache" / "searches"
    if harm != "deleted":
        shutil.copytree(published / "cache" / "searches", cache)
    for file in cache.iterdir() if harm == "damaged" else ():
        file.write_bytes(file.read_bytes()[:100])
    assert searches(plan(sample, WAVES[:1])) == solved
    assert contents(sample) == contents(published, f"wave = '{WAVES[0]}'")
