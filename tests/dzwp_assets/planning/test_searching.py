"""One pass fills the search cache on a guess, and neither that nor the cache can change a row."""

import shutil
from threading import Barrier, Event

import pytest

from dzwp_assets.dispatch.record import receive
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.search_cache import SearchCache
from dzwp_assets.workspace import Workspace
from solver.methods.search_state import SearchState
from tests.support import (
    DAY,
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


def land(root, service_minutes, waves=TODAY):
    """The same five drivers sign up for each wave, which needs two of them."""
    placed = [order for wave in waves for order in orders(wave, [4, 4, 4, 3], prefix=wave)]
    drop(
        root,
        orders=[order | {"service_minutes": service_minutes} for order in placed],
        drivers=[driver for wave in waves for driver in sign_ups(wave, [10] * 5)],
    )
    return configure(root, search={"workers": 2})


@pytest.fixture
def searched(monkeypatch):
    """The fingerprint of each search."""
    marks, search = [], SearchCache.search

    def noting(cache, task, *rest):
        marks.append(task.fingerprint)
        return search(cache, task, *rest)

    monkeypatch.setattr(SearchCache, "search", noting)
    return marks


def used(root):
    return {mark for (mark,) in rows(root, "SELECT fingerprint FROM searches")}


def test_a_later_wave_is_searched_while_the_first_is(inbox, monkeypatch, searched):
    later_began, search = Event(), SearchCache.search

    def first_waits(cache, task, *rest):
        if task.instance.orders[0].id.startswith(WAVES[0]):
            assert later_began.wait(120)
        else:
            later_began.set()
        return search(cache, task, *rest)

    monkeypatch.setattr(SearchCache, "search", first_waits)
    assert searches(plan(land(inbox, 1, WAVES[::3]), WAVES[::3])) == 2
    assert sorted(searched) == sorted(used(inbox))


@pytest.mark.parametrize("meanwhile", ["it starts", "an order comes"])
def test_a_run_sees_what_has_happened_during_its_searches(inbox, monkeypatch, meanwhile):
    workspace, now, search = Workspace.open(land(inbox, 1)), at("07:59:50"), SearchCache.search

    def with_news(*given):
        nonlocal now
        if meanwhile == "it starts":
            now = at("08:00:01")
        else:
            drop(inbox, late=orders(TODAY[0], [1], prefix="late"))
            receive(workspace, now)
        return search(*given)

    monkeypatch.setattr(SearchCache, "search", with_news)
    run = Run(workspace, first_waves(workspace, 1), move_on=True, clock=lambda: now)
    assert run.plan().changed == TODAY[:1]
    run.publish()
    stops = {"it starts": 0, "an order comes": 5}[meanwhile]
    assert rows(inbox, "SELECT count(*) FROM route_stops") == [(stops,)]


def test_an_idle_core_joins_the_search_of_a_lone_zone(inbox, monkeypatch):
    both, met, anneal = Barrier(2), Event(), SearchState.anneal

    def first_two_meet(state, *rest):
        if not met.is_set():
            both.wait(120)
            met.set()
        anneal(state, *rest)

    monkeypatch.setattr(SearchState, "anneal", first_two_meet)
    drop(inbox, orders=orders(TODAY[0], [1] * 30), drivers=sign_ups(TODAY[0], [10] * 3))
    assert searches(plan(configure(inbox, search={"workers": 2}), TODAY[:1])) == 1
    assert met.is_set()


def test_no_search_is_wasted_on_drivers_who_may_still_be_out(inbox, searched):
    plan(land(inbox, 40), TODAY)
    assert sorted(searched) == sorted(used(inbox))


def test_a_new_order_has_only_its_own_wave_searched(inbox, searched):
    keys = WAVES[::3]
    plan(land(inbox, 1, keys), keys)
    searched.clear()
    drop(inbox, late=orders(keys[0], [1], prefix="late"))
    assert plan(inbox, keys).result.changed == keys[:1]
    assert len(searched) == 1


def test_a_wrong_guess_changes_no_row(inbox, tmp_path, searched):
    """Routes take more than four hours, so the drivers guessed for 12:00 are still out."""
    keys = [f"{DAY}T{hour}:00" for hour in ("08", "12", "16")]
    configure(land(inbox, 150, keys), calendar={"wave_minutes": 240})
    one_by_one = shutil.copytree(inbox, tmp_path / "one-by-one")
    plan(inbox, keys)
    assert set(searched) - used(inbox)

    configure(one_by_one, search={"workers": 1})
    for wave in keys:
        searched.clear()
        plan(one_by_one, [wave])
        assert len(searched) == 1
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
