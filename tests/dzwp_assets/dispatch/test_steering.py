"""A dispatcher moves orders and chooses budgets, in open waves and in locked ones."""

import shutil

import pytest

from dzwp_assets.dispatch.decisions import undo
from dzwp_assets.dispatch.steering import choose_budget, move_orders
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    TODAY,
    happen,
    of_driver,
    of_order,
    owed,
    routes,
    state,
    take_back,
)
from tests.support import (
    at,
    configure,
    configure_inbox,
    contents,
    drop,
    inserter_at,
    orders,
    plan,
    rows,
    searches,
    sign_ups,
)

ANN, BOB, CY = "north-d0", "north-d1", "north-d2"
OPEN, LOCKED = "07:00", "07:50"
ORDERS = orders(EIGHT, [3, 2, 3, 2, 3, 1])


@pytest.fixture(scope="module")
def _planned(tmp_path_factory):
    root = configure_inbox(tmp_path_factory.mktemp("steering"), dispatch={"cutoff_minutes": 15})
    drop(root, orders=ORDERS, drivers=sign_ups(EIGHT, [11, 11, 10, 2]) + sign_ups(NINE, [20] * 3))
    plan(root, TODAY)
    return root


@pytest.fixture
def root(_planned, tmp_path):
    return shutil.copytree(_planned, tmp_path / "w")


def move(root, clock, ids, to, wave=None, **options):
    inserter = inserter_at(root, at(clock))
    wave = wave and inserter.work.builder.settings.calendar.wave(wave)
    effect = move_orders(inserter, ids, to, wave, **options)
    assert searches(plan(root, TODAY, at(clock), move_on=True)) == 0 or to is None or wave
    return effect


def choose(root, clock, percent, zone="north"):
    wave = Workspace.open(root).settings.calendar.wave(EIGHT)
    number, _ = choose_budget(inserter_at(root, at(clock)).work, wave, zone, percent)
    return number, plan(root, TODAY, at(clock))


def without(ids, order_id):
    return [id_ for id_ in ids if id_ != order_id]


@pytest.mark.parametrize("clock", [OPEN, LOCKED])
def test_a_move_changes_two_routes_and_their_pay_and_undo_restores_them(root, clock):
    was, paid = routes(root), owed(root)
    order = next(o["order_id"] for o in ORDERS if o["size"] == 3 and o["order_id"] in was[ANN])
    effect = move(root, clock, [order], BOB, reason="she asked")
    now = routes(root)
    assert now[ANN] == without(was[ANN], order) and without(now[BOB], order) == was[BOB] != now[BOB]
    assert owed(root)[ANN] < paid[ANN] and owed(root)[BOB] > paid[BOB]
    [before], [after] = effect.before, effect.after
    assert {id_: own["pay"] for id_, own in after.drivers.items()} == owed(root)
    [(cost, inequity, turned_out)] = rows(
        root, "SELECT cost, inequity, turned_out FROM equity_reports WHERE dispatched"
    )
    assert (before.cost, before.inequity) == pytest.approx((cost, inequity))
    assert after.inequity == pytest.approx(turned_out) != inequity
    sql = (
        "SELECT id, from_driver, driver_id, remark, author IS NOT NULL FROM record WHERE entry = ?"
    )
    assert rows(root, sql, effect.entry) == [(order, ANN, BOB, "she asked", True)]

    take_back(root, clock, effect.entry)
    assert routes(root) == was and owed(root) == paid


@pytest.mark.parametrize("clock", [OPEN, LOCKED])
def test_a_move_calls_a_driver_from_the_queue_and_undo_sends_them_home(root, clock):
    was = routes(root)
    effect = move(root, clock, was[ANN][:2], CY)
    assert sorted(routes(root)[CY]) == sorted(was[ANN][:2])
    take_back(root, clock, effect.entry + 1)  # Each order has an entry, and any stands for all.
    assert routes(root) == was and not owed(root).get(CY)


@pytest.mark.parametrize("clock", [OPEN, LOCKED])
def test_an_order_that_is_taken_off_goes_in_the_next_wave_until_that_is_undone(root, clock):
    was = routes(root)
    order = was[BOB][-1]
    effect = move(root, clock, [order], None)
    assert routes(root) == was | {BOB: was[BOB][:-1]}
    assert state(root, order)[:2] == ("planned", NINE)
    take_back(root, clock, effect.entry)
    assert routes(root) == was and routes(root, NINE) == {}


@pytest.mark.parametrize("clock", [OPEN, LOCKED])
def test_a_move_that_breaks_a_limit_is_refused_by_name_unless_forced(root, clock):
    was, tables = routes(root), contents(root)
    with pytest.raises(InputError, match=r"breaks a limit \(capacity: .*'north-d1' carries 14"):
        move(root, clock, was[ANN], BOB)
    plan(root, TODAY, at(clock))
    assert contents(root) == tables
    assert move(root, clock, was[ANN], BOB, force=True).broken
    assert list(routes(root)) == [BOB]


@pytest.mark.parametrize("force", [False, True])
def test_a_move_holds_when_its_open_wave_is_replanned(root, force):
    order, to = ("north-08-0", "north-d3") if force else ("north-08-5", "north-d3")
    move(root, OPEN, [order], to, force=force)
    drop(root, more=orders(EIGHT, [1], prefix="late"))
    assert searches(plan(root, TODAY, at("07:10"))) == 1
    assert order in routes(root)[to] and state(root, "late-0")[:2] == ("planned", EIGHT)
    assert CY not in routes(root)


def test_a_moved_order_is_free_again_if_its_new_driver_drops_out(root):
    order = routes(root)[ANN][0]
    move(root, OPEN, [order], BOB)
    happen(root, "07:10", of_driver(BOB, "withdrawn", "07:09"))
    assert state(root, order)[:2] == ("planned", EIGHT)


def test_an_order_moves_to_another_wave_and_back_into_a_locked_one(root):
    order = routes(root)[ANN][0]
    move(root, OPEN, [order], CY, wave=NINE)
    assert state(root, order) == ("planned", NINE, CY)
    move(root, LOCKED, [order], CY, wave=EIGHT)
    assert state(root, order) == ("planned", EIGHT, CY) and routes(root, NINE) == {}


def test_a_move_goes_after_the_stops_that_a_driver_has_made(root):
    was = routes(root)
    happen(root, "08:04", of_order(was[BOB][0], "delivered", "08:03"))
    effect = move(root, "08:04", was[ANN][-1:], BOB)
    assert routes(root)[BOB][0] == was[BOB][0] and "may have left the depot" in effect.notes[0]
    happen(root, "08:30", of_order(was[ANN][-1], "delivered", "08:20"))
    assert state(root, was[ANN][-1]) == ("delivered", EIGHT, BOB)
    with pytest.raises(InputError, match="cannot be undone: its orders have been reported"):
        undo(inserter_at(root, at("08:31")), effect.entry)


def test_mistaken_moves_are_refused_with_the_reason(root):
    own, other = routes(root)[ANN][:2]
    happen(root, "08:02", of_order(other, "delivered", "08:01"), of_driver(BOB, "no_show", "08:01"))
    for ids, to, wave, reason in [
        (["nope"], CY, None, "no order 'nope' has been received"),
        ([own], "nobody", None, "'nobody' has not signed up"),
        ([own], ANN, None, "on the route of driver 'north-d0' in wave .* already"),
        ([other], CY, None, "is delivered"),
        ([own], BOB, None, "did not show up; if that is wrong, `dzwp undo"),
        ([own], CY, NINE, "which is locked; take it off"),
    ]:
        with pytest.raises(InputError, match=reason):
            move(root, "08:03", ids, to, wave)


def test_a_dry_run_leaves_nothing_behind(root):
    inserter, order = inserter_at(root, at(LOCKED)), routes(root)[ANN][0]
    ledger = inserter.work.ledger
    was = ledger.rows("SELECT * FROM parts")
    with ledger.trying():
        effect = move_orders(inserter, [order], CY)
    assert CY in effect.after[0].drivers and ledger.rows("SELECT * FROM parts") == was


def test_carry_over_follows_a_move(root):
    configure(root, carry_over={"enabled": True})
    drop(root, more=orders(NINE, [9] * 5))
    plan(root, TODAY)
    move_orders(inserter_at(root, at(LOCKED)), routes(root)[ANN], BOB, force=True)
    plan(root, TODAY, at(LOCKED))
    sql = "SELECT driver_id, balance FROM balances WHERE wave = ? ORDER BY ALL"
    assert rows(root, sql, NINE) == [(ANN, -1), (BOB, 1), (CY, 0)]
    loads = dict(rows(root, "SELECT driver_id, load FROM dispatched_routes WHERE wave = ?", NINE))
    assert loads[ANN] > loads[BOB]


def test_another_budget_is_dispatched_with_no_search_and_can_be_undone(root):
    shutil.rmtree(root / "cache")
    sql = "SELECT budget, plan FROM equity_reports WHERE dispatched"
    was, [(_, first)] = routes(root), rows(root, sql)
    [(fairest,)] = rows(root, "SELECT max(plan) FROM frontiers")
    entry, run = choose(root, OPEN, 300, "North")
    assert searches(run) == 0 and rows(root, sql) == [(3, fairest)] and fairest > first
    assert routes(root) != was
    take_back(root, OPEN, entry)
    assert routes(root) == was

    entry, _ = choose(root, OPEN, 300)
    with pytest.raises(InputError, match="is locked"):
        choose(root, LOCKED, 0)
    with pytest.raises(InputError, match=r"cannot be undone: .* is locked"):
        take_back(root, LOCKED, entry)


@pytest.mark.parametrize(
    ("zone", "percent", "reason"),
    [
        ("west", 1, "not one of north, south"),
        ("south", 1, "has no plans"),
        ("north", -1, "or more"),
    ],
)
def test_a_mistaken_budget_is_refused(root, zone, percent, reason):
    with pytest.raises(InputError, match=reason):
        choose(root, OPEN, percent, zone)
