"""Once a wave has started, drivers have their routes and pay is owed."""

import pytest

from tests.support import (
    AFTER,
    WAVES,
    configure,
    contents,
    drop,
    orders,
    plan,
    rows,
    searches,
    sign_ups,
)

FIRST, SECOND = WAVES[:2]
ROUTES = (
    "SELECT wave, driver_id, list_sort(order_ids), pay FROM dispatched_routes WHERE scenario = ?"
)


@pytest.fixture
def dispatched(inbox):
    drop(inbox, orders=orders(FIRST, [4, 5, 6]), drivers=sign_ups(FIRST, [10, 10]))
    plan(inbox, [FIRST])
    return inbox


def test_before_it_starts_a_wave_follows_its_files(dispatched):
    drop(dispatched, orders=orders(FIRST, [4]))
    plan(dispatched, [FIRST])
    assert rows(dispatched, ROUTES, "base") == [(FIRST, "north-d0", ["north-08-0"], 0.8)]


def test_a_started_wave_heeds_neither_files_nor_settings(dispatched):
    before = contents(dispatched, "zone = 'north'")
    drop(dispatched, orders=orders(FIRST, [1]), drivers=sign_ups(FIRST, [50]))
    configure(dispatched, dispatch={"pay_rate": 9, "budget_percent": 10}, search={"seed": 4})
    run = plan(dispatched, [FIRST], AFTER)
    assert (searches(run), run.result.frozen) == (0, 1)
    assert contents(dispatched, "zone = 'north'") == before


def test_an_order_that_comes_too_late_goes_in_the_next_wave(dispatched):
    drop(dispatched, late=orders(FIRST, [1], prefix="late"), more=sign_ups(SECOND, [10]))
    plan(dispatched, [FIRST, SECOND], AFTER)
    found = rows(dispatched, "SELECT wave, status FROM orders WHERE order_id = 'late-0' ORDER BY 1")
    assert found == [(FIRST, "postponed"), (SECOND, "planned")]


def test_force_replans_and_keeps_each_plan_that_it_replaces(dispatched):
    plans = [rows(dispatched, ROUTES, "base")]
    for size in (1, 2):
        drop(dispatched, orders=orders(FIRST, [size] * 3))
        plan(dispatched, [FIRST], AFTER)
        plan(dispatched, [FIRST], AFTER, force=True)
        plans.append(rows(dispatched, ROUTES, "base"))
    plan(dispatched, [FIRST], AFTER, force=True)
    assert plans[2] == [
        (FIRST, "north-d0", [f"north-08-{n}" for n in range(3)], pytest.approx(1.2))
    ]
    kept = [rows(dispatched, ROUTES, f"replaced-{number}") for number in (1, 2, 3)]
    assert [sorted(routes) for routes in kept] == [sorted(plans[0]), plans[1], []]


def test_force_keeps_the_old_terms_even_if_the_routes_stay_the_same(dispatched):
    terms = "SELECT scenario, failed_pay FROM zone_waves WHERE zone = 'north' AND wave = ?"
    [(_, before)] = rows(dispatched, terms, FIRST)
    plan(configure(dispatched, dispatch={"failed_pay_percent": 12.5}), [FIRST], AFTER, force=True)
    assert sorted(rows(dispatched, ROUTES, "base")) == sorted(
        rows(dispatched, ROUTES, "replaced-1")
    )
    assert dict(rows(dispatched, terms, FIRST)) == {"base": 0.125, "replaced-1": before}


def test_a_past_wave_with_no_plan_can_be_backfilled(dispatched):
    drop(dispatched, south=orders(FIRST, [3], "south"), more=sign_ups(FIRST, [10], "south"))
    assert searches(plan(dispatched, [FIRST], AFTER)) == 1
    assert rows(dispatched, "SELECT DISTINCT status FROM zone_waves") == [("planned",)]


def test_archiving_a_past_waves_files_loses_nothing(dispatched):
    before = contents(dispatched)
    for file in (dispatched / "inbox").iterdir():
        file.unlink()
    plan(dispatched, [FIRST], AFTER)
    assert contents(dispatched) == before


def test_an_order_that_has_gone_out_is_not_planned_again_in_another_wave(dispatched):
    moved = orders(FIRST, [4, 5, 6])
    moved[0]["wave"] = SECOND
    drop(dispatched, orders=moved, more=sign_ups(SECOND, [10]))
    plan(dispatched, [FIRST, SECOND], AFTER)
    planned = "SELECT wave FROM orders WHERE order_id = 'north-08-0' AND status = 'planned'"
    assert rows(dispatched, planned) == [(FIRST,)]


def test_forcing_a_wave_does_not_take_back_what_a_later_wave_delivered(inbox):
    drop(
        inbox, orders=orders(FIRST, [6, 6]), drivers=sign_ups(FIRST, [10]) + sign_ups(SECOND, [10])
    )
    plan(inbox, [FIRST, SECOND])
    drop(inbox, drivers=sign_ups(FIRST, [10, 10]) + sign_ups(SECOND, [10]))
    plan(inbox, [FIRST], AFTER, force=True)
    planned = "SELECT order_id, wave FROM orders WHERE status = 'planned' AND scenario = 'base'"
    assert sorted(rows(inbox, planned)) == [("north-08-0", FIRST), ("north-08-1", SECOND)]


def test_simulated_waves_rerun_freely(planned):
    assert searches(plan(configure(planned, search={"seed": 1}), [FIRST], AFTER)) == 2
