"""The pay floor, by route and by period, and the hours that it is worked out from."""

from datetime import date
from decimal import Decimal

import pytest

from dzwp_assets.dispatch.decisions import close_pay
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    TEN,
    TODAY,
    entry_of,
    happen,
    of_driver,
    of_order,
    owed,
    take_back,
    told,
)
from tests.support import (
    DAY,
    WAVES,
    at,
    configure,
    configure_inbox,
    drop,
    orders,
    plan,
    rows,
    sign_ups,
)
from warehouse import reports

TOMORROW = WAVES[3][:10]
# An order lies at the depot and takes 15 minutes, so a route's hours are easy to see.
TERMS = {"pay_rate": 2, "service_minutes": 15, "one_driver_per_door": False}


def at_depot(wave, count, **more):
    return [order | {"lat": 52.55, "lng": 13.4} | more for order in orders(wave, [1] * count)]


def morning_with(root, own_orders=None, **floor):
    """d0 has two orders at 08:00, which pay 4 for half an hour, and one at 09:00 that pays 12."""
    configure_inbox(root, dispatch=TERMS, pay_floor=floor)
    own_orders = own_orders or at_depot(EIGHT, 2) + at_depot(NINE, 1, pay=12)
    drop(root, orders=own_orders, drivers=sign_ups(EIGHT, [5, 5]) + sign_ups(NINE, [5]))
    plan(root, TODAY)
    return root


def lines(root, item="top_up"):
    sql = "SELECT day::TEXT, wave, basis, amount::DOUBLE FROM pay_lines WHERE item = ? ORDER BY ALL"
    return rows(root, sql, item)


def close(root, clock, through=DAY):
    day = date.fromisoformat(through)
    close_pay(Workspace.open(root).ledger, day, day, at(clock, through))
    plan(root, [], at(clock, through), named=False)


def test_a_route_is_topped_up_to_its_hours_and_that_is_part_of_the_plans_cost(tmp_path):
    root = morning_with(tmp_path, per_hour=20)
    assert lines(root) == [(DAY, EIGHT, "plan", 6)]
    assert rows(root, "SELECT reason FROM pay_lines WHERE item = 'top_up'") == [
        ("The floor is 10.00, for 30.00 min at 20 an hour. Pay of 4.00 counts toward it.",)
    ]
    assert rows(root, "SELECT cost FROM equity_reports WHERE dispatched ORDER BY wave") == [
        (6,),
        (0,),
    ]
    sql = "SELECT hours, pay, top_up, pay_per_hour FROM hourly_pay WHERE choice = 'dispatched'"
    assert sorted(rows(root, sql)) == [(0.25, 12, 0, 48), (0.5, 4, 6, 20)]


def test_pay_per_hour_is_summed_up_by_vehicle_with_the_cheapest_plan_first(tmp_path):
    root = morning_with(tmp_path, per_hour=20)
    drop(root, more=at_depot(TEN, 1), others=sign_ups(TEN, [1]))
    plan(root, TODAY)
    table = reports.pay_per_hour(workspace=root)
    assert table["vehicle", "choice", "routes", "lowest", "median", "highest"].rows() == [
        (vehicle, choice, *figures)
        for vehicle, *figures in [
            ("all", 3, 20, 20, 48),
            ("capacity 1", 1, 20, 20, 20),
            ("capacity 5", 2, 20, 34, 48),
        ]
        for choice in ("cheapest", "dispatched")
    ]
    assert table["spread"][-1] == pytest.approx(14 / 34)


def test_the_greater_of_the_two_floors_holds_and_mileage_counts_only_with_per_km(tmp_path):
    far = at_depot(EIGHT, 1, lat=52.6)
    plain = morning_with(tmp_path / "plain", far, per_route=10, per_hour=1)
    assert lines(plain) == [(DAY, EIGHT, "plan", 8)]
    by_km = morning_with(tmp_path / "km", far, per_route=1, per_km=2)
    [(km,)] = rows(by_km, "SELECT km FROM dispatched_routes")
    assert owed(by_km) == {"north-d0": round(Decimal(2 * km), 2)}


def test_hours_follow_the_events_once_every_stop_is_reported_and_tips_do_not_count(tmp_path):
    root = morning_with(tmp_path, per_hour=20)
    happen(root, "08:20", of_order("north-08-0", "delivered", "08:10", tip=50))
    assert lines(root) == [(DAY, EIGHT, "plan", 6)]
    happen(root, "08:50", of_order("north-08-1", "failed", "08:30"))
    assert lines(root)[0] == (DAY, EIGHT, "outcome", 15 - 3)
    sql = "SELECT hours, basis FROM hourly_pay WHERE wave = ? AND choice = 'dispatched'"
    assert rows(root, sql, EIGHT) == [(0.75, "outcome")]
    take_back(root, "08:55", entry_of(root, "failed"))
    assert lines(root) == [(DAY, EIGHT, "plan", 6)]


def test_a_no_show_gets_no_top_up_and_whoever_takes_over_does(tmp_path):
    root = morning_with(tmp_path, per_route=10)
    happen(root, "08:05", of_driver("north-d0", "no_show", "08:05"))
    sql = "SELECT driver_id, amount FROM pay_lines WHERE item = 'top_up'"
    assert rows(root, sql) == [("north-d1", 6)]


def test_a_report_that_is_hours_late_is_pointed_out(tmp_path):
    root = morning_with(tmp_path, per_hour=20)
    happen(root, "15:00", *(of_order(f"north-08-{n}", "delivered", "15:00") for n in (0, 1)))
    assert [line for line in told(root, at("15:00")) if "(435 min, not 30)" in line]


def test_a_route_keeps_the_floor_that_it_was_issued_with(tmp_path):
    root = morning_with(tmp_path, per_hour=20)
    configure(root, pay_floor={"per_hour": 100})
    happen(root, "08:10", of_order("north-08-0", "delivered", "08:05"))
    assert lines(root) == [(DAY, EIGHT, "plan", 6), (DAY, NINE, "plan", 13)]


def test_a_period_is_topped_up_as_a_whole_when_it_is_closed(tmp_path):
    root = morning_with(tmp_path, per_hour=28, over="period")
    assert lines(root) == []
    assert rows(root, "SELECT max(cost) FROM frontiers") == [(0,)]
    close(root, "18:00")
    assert lines(root) == [(DAY, None, "plan", 21 - 16)]
    assert rows(root, "SELECT earnings FROM driver_days WHERE calls > 0") == [(21,)]


@pytest.mark.parametrize(("over", "total"), [("route", 14 + 12), ("period", 21)])
def test_late_news_leaves_closed_pay_alone_and_the_floor_still_holds(tmp_path, over, total):
    root = morning_with(tmp_path, per_hour=28, over=over)
    close(root, "18:00")
    closed = rows(root, "FROM pay_lines ORDER BY ALL")
    happen(root, "19:00", of_order("north-08-0", "failed", "08:01"))
    assert rows(root, "FROM pay_lines WHERE day = ?::DATE ORDER BY ALL", DAY) == closed
    assert sorted(amount for *_, amount in lines(root, "correction")) == [-1, 1]
    assert (owed(root), owed(root, TOMORROW)) == ({"north-d0": total}, {"north-d0": 0})
    take_back(root, "19:10", entry_of(root, "failed"))
    assert lines(root, "correction") == []


def test_each_period_counts_only_its_own_routes(tmp_path):
    root = morning_with(tmp_path, per_hour=16, over="period")
    close(root, "18:00")
    drop(
        root,
        later=at_depot(WAVES[3], 2, placed_at=None, order_id="x")[:1],
        queue=sign_ups(WAVES[3], [5]),
    )
    plan(root, WAVES[3:4], at("19:00"))
    close(root, "18:00", TOMORROW)
    assert lines(root) == [(TOMORROW, None, "plan", 2)]


def test_rates_go_by_zone_and_by_date(tmp_path):
    rates = [
        {"from": date(2026, 3, 3), "per_hour": 21},
        {"zone": "south", "per_hour": 25},
        {"zone": "south", "from": date(2026, 4, 1), "per_km": 0.3},
    ]
    root = configure_inbox(tmp_path, pay_floor={"per_hour": 20, "per_route": 5, "rates": rates})
    floor = Workspace.open(root).settings.pay_floor

    def on(zone, day):
        columns = floor.columns(zone, date.fromisoformat(day))
        return [columns.get(f"floor_per_{unit}") for unit in ("hour", "km", "route")]

    assert (on("north", DAY), on("north", TOMORROW)) == ([20, None, 5], [21, None, 5])
    assert (on("south", TOMORROW), on("south", "2026-04-01")) == ([25, None, 5], [25, 0.3, 5])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"pay_floor": {"per_hour": -1}}, "pay_floor.per_hour"),
        ({"pay_floor": {"over": "week"}}, "'route' or 'period'"),
        ({"pay_floor": {"rates": [{"zone": "west", "per_hour": 1}]}}, "'west' is not one of"),
        ({"pay_floor": {"rates": [{"zone": "north"}]}}, "needs per_hour"),
        ({"pay_floor": {"rates": [{"per_km": 1}, {"per_km": 2}]}}, "the same zone"),
        ({"search": {"measure": "shortfall"}}, "needs hourly_target"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        Workspace.open(configure_inbox(tmp_path, **sections))


def test_the_shortfall_is_dispatched_and_follows_events(tmp_path):
    configure_inbox(tmp_path, dispatch={"hourly_target": 20}, search={"measure": "shortfall"})
    root = morning_with(tmp_path)
    happen(root, "08:50", *(of_order(f"north-08-{n}", "delivered", "08:45") for n in (0, 1)))
    sql = "SELECT inequity, shortfall, turned_out FROM equity_reports WHERE dispatched AND wave = ?"
    assert rows(root, sql, EIGHT) == [(6 / 4, 6 / 4, 16 / 4)]
