"""Before its cutoff a wave changes little, and after it only by amendments."""

import shutil

import pytest

from solver import InputError
from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    TEN,
    TODAY,
    happen,
    of_driver,
    of_order,
    routes,
    state,
    told,
)
from tests.simulation.warehouse_view import straight_km
from tests.support import (
    BEFORE,
    DAY,
    DEPOTS,
    at,
    configure,
    configure_inbox,
    drop,
    orders,
    plan,
    rows,
    searches,
    sign_ups,
)

ANN, BOB, CY, DI = (f"north-d{n}" for n in range(4))
ORDERS, QUEUE = orders(EIGHT, [2] * 8), sign_ups(EIGHT, [10] * 4)
LATER = sign_ups(NINE, [20], "north")


@pytest.fixture(scope="module")
def _planned(tmp_path_factory):
    root = configure_inbox(tmp_path_factory.mktemp("cutoff"), dispatch={"cutoff_minutes": 15})
    drop(root, orders=ORDERS, drivers=QUEUE + [row | {"driver_id": "ed"} for row in LATER])
    plan(root, TODAY)
    return root


@pytest.fixture
def root(_planned, tmp_path):
    return shutil.copytree(_planned, tmp_path / "w")


def late(root, clock, size=1, wave=EIGHT, **cells):
    drop(root, late=[row | cells for row in orders(wave, [size], prefix="late")])
    return plan(root, TODAY, at(clock), move_on=True)


def reason(root, order_id):
    return rows(root, "SELECT reason FROM order_states WHERE order_id = ?", order_id)[0][0]


def test_like_drivers_keep_their_routes_when_an_order_is_added(tmp_path):
    root = configure_inbox(tmp_path)
    spread = [o | {"lat": o["lat"] + n / 9000} for n, o in enumerate(orders(EIGHT, [1, 2, 3] * 10))]
    drop(root, orders=spread, drivers=sign_ups(EIGHT, [14] * 6))
    plan(root, TODAY)
    sql = "SELECT order_id, driver_id FROM route_stops"
    was = set(rows(root, sql))
    assert searches(late(root, "07:00")) == 1
    assert len(was - set(rows(root, sql))) <= 8


def test_a_locked_wave_keeps_its_routes_whatever_comes_or_is_set(root):
    was = routes(root)
    late(root, "07:45")
    assert routes(root) == was and state(root, "late-0") == ("planned", NINE, "ed")
    configure(root, dispatch={"cutoff_minutes": 0, "budget_percent": 50})
    plan(root, TODAY, at("07:50"))
    plan(root, TODAY, at("07:44"))  # a clock that has drifted back
    assert routes(root) == was


def test_a_wave_with_no_plan_is_planned_after_its_cutoff(tmp_path):
    root = configure_inbox(tmp_path, dispatch={"cutoff_minutes": 15})
    drop(root, orders=ORDERS, drivers=QUEUE)
    plan(root, TODAY, at("07:55"), move_on=True)
    assert list(routes(root)) == [ANN, BOB]


def test_zones_cannot_have_their_own_cutoff(root):
    configure(root, zones={"north": {"depot": DEPOTS["north"], "cutoff_minutes": 5}})
    with pytest.raises(InputError, match="set one cutoff"):
        plan(root, TODAY)


@pytest.mark.parametrize("by_event", [True, False])
def test_only_the_orders_of_a_driver_who_drops_out_move(root, by_event):
    was = routes(root)
    if by_event:
        happen(root, "07:50", of_driver(ANN, "withdrawn", "07:49"))
    else:
        drop(root, drivers=QUEUE[1:])
        plan(root, TODAY, at("07:50"))
    now = routes(root)
    assert list(now) == [BOB, CY] and now[BOB] == was[BOB] and {*now[CY]} == {*was[ANN]}
    assert rows(root, "SELECT leaves_at FROM drivers WHERE driver_id = ?", CY) == [(at("08:00"),)]


def test_an_urgent_order_joins_a_driver_who_has_not_left(root):
    was = routes(root)
    assert searches(late(root, "07:50", latest="08:45")) == 0
    assert state(root, "late-0")[:2] == ("planned", EIGHT)
    assert {d: [o for o in own if o != "late-0"] for d, own in routes(root).items()} == was


@pytest.mark.parametrize(("clock", "size"), [("07:50", 9), ("08:10", 1)])
def test_an_urgent_order_that_no_route_can_take_goes_to_the_next_in_the_queue(root, clock, size):
    was = routes(root)
    late(root, clock, size, latest="08:45")
    assert routes(root) == was | {CY: ["late-0"]}
    [(leaves_at,)] = rows(root, "SELECT leaves_at FROM drivers WHERE driver_id = ?", CY)
    assert leaves_at == max(at(clock), at("08:00"))


def test_an_order_is_urgent_once_the_only_wave_that_could_serve_it_is_locked(root):
    late(root, "08:50", latest="09:40")
    assert state(root, "late-0") == ("planned", NINE, "ed")
    assert rows(root, "SELECT status FROM zone_waves WHERE wave = ? AND zone = 'north'", NINE) == [
        ("planned",)
    ]


def test_a_late_order_that_can_wait_does_unless_all_are_to_join(root):
    late(root, "07:50", latest="09:45")
    assert state(root, "late-0")[1] == NINE
    configure(root, dispatch={"late_orders": "all"})
    plan(root, TODAY, at("07:51"))
    assert state(root, "late-0")[1] == EIGHT and routes(root, NINE) == {}


def test_an_urgent_order_waits_for_a_driver_and_its_open_window_is_not_called_closed(root):
    late(root, "08:10", latest="08:45", skills="fridge")
    assert state(root, "late-0")[0] == "undeliverable" and "closed" not in reason(root, "late-0")
    drop(root, more=[sign_ups(EIGHT, [5])[0] | {"driver_id": "flo", "skills": "fridge"}])
    plan(root, TODAY, at("08:15"))
    assert state(root, "late-0") == ("planned", EIGHT, "flo")
    [(why,)] = rows(root, "SELECT reason FROM drivers WHERE driver_id = ?", CY)
    assert "skills" in why


def test_a_pinned_order_calls_its_driver_out_of_turn(root):
    late(root, "07:00", pinned_driver=DI)
    assert "late-0" in routes(root)[DI] and CY not in routes(root)


@pytest.mark.parametrize("place", [(52.56, 13.43), None])
def test_after_a_breakdown_the_parcels_are_fetched_from_the_road_and_that_is_paid(root, place):
    first, *rest = routes(root)[ANN]
    cells = dict(zip(("lat", "lng"), place or ("", ""), strict=True))
    events = of_order(first, "delivered", "08:05"), of_driver(ANN, "withdrawn", "08:08", **cells)
    happen(root, "08:10", *events)
    assert {*routes(root)[CY]} == {*rest} and routes(root)[ANN] == [first]
    places = {order["order_id"]: (order["lat"], order["lng"]) for order in ORDERS}
    way = [DEPOTS["north"], place or places[first], *map(places.get, routes(root)[CY])]
    sql = """
        SELECT stop, hand_over_from, hand_over_lat, hand_over_lng FROM route_stops
        WHERE hand_over_at < begins_at
    """
    assert rows(root, sql) == [(1, ANN, *way[1])]
    sql = "SELECT quantity FROM pay_lines WHERE driver_id = ? AND item = 'mileage'"
    assert rows(root, sql, CY) == [(pytest.approx(1.3 * sum(map(straight_km, way, way[1:]))),)]


def test_a_driver_who_never_reached_a_hand_over_leaves_the_parcels_there(root):
    events = [of_driver(ANN, "withdrawn", "08:08", lat=52.56, lng=13.43)]
    happen(root, "08:10", *events)
    happen(root, "08:12", *events, of_driver(CY, "withdrawn", "08:11", lat=52.551, lng=13.401))
    sql = "SELECT driver_id, hand_over_from, hand_over_lat FROM route_stops WHERE hand_over_lat > 0"
    assert rows(root, sql) == [(DI, ANN, 52.56)]


def test_a_withdrawal_far_from_any_depot_is_a_bad_row_but_other_events_may_have_any_place(root):
    order = routes(root)[BOB][0]
    far = {"lat": 0, "lng": 0}
    events = (
        of_driver(ANN, "withdrawn", "08:08", **far),
        of_order(order, "delivered", "08:05", **far),
    )
    happen(root, "08:10", *events)
    [(faults,)] = rows(root, "SELECT faults FROM inbox_files WHERE file = 'events.csv'")
    assert len(faults) == 1 and "km from any depot" in faults[0]
    assert state(root, order)[0] == "delivered"


@pytest.mark.parametrize("closed", ["08:00-09:00", f"{DAY} 08:00", "mon 7:30 to 8:30"])
def test_a_closed_waves_orders_go_to_the_next_open_one_and_its_sign_ups_are_told(root, closed):
    configure(root, calendar={"closed": [closed]})
    plan(root, TODAY)
    assert routes(root) == {} and len(routes(root, NINE)["ed"]) == 8
    sql = "SELECT DISTINCT reason FROM drivers WHERE wave = ?"
    assert rows(root, sql, EIGHT) == [("the platform is closed then",)]
    assert any("closed wave on 2026-03-02: north-d0" in line for line in told(root, BEFORE))


def test_a_closed_wave_need_not_be_run_for_its_orders_to_move_on(tmp_path):
    root = configure_inbox(tmp_path, calendar={"closed": [f"{DAY} 00:00 to 10:00"]})
    drop(root, orders=ORDERS, drivers=sign_ups(TEN, [20]))
    plan(root, [TEN], at("09:30"), named=False)
    assert len(routes(root, TEN)[ANN]) == 8 and told(root, at("09:30")) == []
