"""Vehicles, shifts, doors and the margin, from the tables to pay and pages."""

from datetime import timedelta

import pytest

from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, happen, of_driver, of_order, routes
from tests.support import DAY, at, configure, drop, orders, plan, rows, sign_ups

VEHICLES = {
    "bike": {"profile": "bicycle", "cost_per_km": 0.1},
    "van": {"speed_kmh": 40, "cost_per_km": 0.9},
}
_DRIVEN = """
SELECT vehicle, km, minutes - 1.9 * len(order_ids), mileage, rate, quantity
FROM dispatched_routes JOIN drivers USING (wave, driver_id)
JOIN (FROM pay_lines WHERE item = 'mileage') USING (wave, driver_id) ORDER BY vehicle
"""


def queue(*cells, wave=EIGHT, capacity=3):
    plain = sign_ups(wave, [capacity] * len(cells))
    return [row | own for row, own in zip(plain, cells, strict=True)]


def far_order(wave=EIGHT, **cells):
    """It is 14.5 km from the depot, detour included."""
    return orders(wave, [1])[0] | {"lat": 52.65, "lng": 13.4} | cells


def assert_own_speed_and_rate(root, *vehicles):
    driven = rows(root, _DRIVEN)
    assert [vehicle for vehicle, *_ in driven] == list(vehicles)
    for vehicle, km, *figures in driven:
        speed, rate = {"bike": (15, 0.1), "van": (40, 0.9)}[vehicle]
        assert figures == pytest.approx([60 * km / speed, rate * km, rate, km])


@pytest.fixture
def root(inbox):
    return configure(inbox, vehicles=VEHICLES)


def test_each_driver_is_timed_and_refunded_by_their_own_vehicle(root, command):
    drivers = queue({"vehicle": "Bike", "shift end": "11:00"}, {"vehicle": "van"})
    drop(root, orders=orders(EIGHT, [1] * 6), drivers=drivers)
    plan(root, [EIGHT])
    assert_own_speed_and_rate(root, "bike", "van")
    [(cost,)] = rows(root, "SELECT cost FROM equity_reports WHERE dispatched")
    assert rows(root, "SELECT sum(mileage) FROM driver_totals") == [(pytest.approx(cost),)]

    assert command("export", "--workspace", root, "--day", DAY).status == 0
    names = "manifests/north-d0", "manifests/north-d1", "pay/north-d0", "report"
    bike, van, statement, report = ((root / f"exports/{DAY}/{n}.html").read_text() for n in names)
    assert "travelmode=bicycling" in bike and "travelmode" not in van
    assert "at 0.1 a km" in bike and "your shift at 11:00" in bike and "× 0.1" in statement
    assert report.count('class="line" d=') == 4 and report.count('stroke-dasharray="45') == 2


def test_a_changed_route_and_a_take_over_keep_to_each_vehicle(root):
    drivers = queue({"vehicle": "van"}, {"vehicle": "van"}, {"vehicle": "bike"})
    drop(root, orders=orders(EIGHT, [1] * 6), drivers=drivers)
    plan(root, [EIGHT])
    happen(root, "08:01", of_driver("north-d0", "no_show", "08:01"))
    assert_own_speed_and_rate(root, "bike", "van")
    happen(
        root, "08:02", *(of_order(own[1], "cancelled", "08:02") for own in routes(root).values())
    )
    assert [len(own) for own in routes(root).values()] == [2, 2]
    assert_own_speed_and_rate(root, "bike", "van")


def test_a_take_over_passes_over_a_driver_whose_shift_has_ended(root):
    drop(root, orders=orders(EIGHT, [1]), drivers=queue({}, {"shift end": "08:20"}, {}))
    plan(root, [EIGHT])
    happen(root, "08:25", of_driver("north-d0", "no_show", "08:25"))
    assert list(routes(root)) == ["north-d2"]
    assert rows(root, "SELECT reason FROM drivers WHERE driver_id = 'north-d1'") == [
        ("their shift ends at 08:20, before they could leave",)
    ]


@pytest.mark.parametrize(("vehicle", "is_back"), [("van", True), ("bike", False)])
def test_the_way_back_to_the_depot_is_at_the_vehicles_speed(root, vehicle, is_back):
    due = [far_order(lat=52.61), *orders(NINE, [1])]
    drivers = queue({"vehicle": vehicle}) + queue({"vehicle": vehicle}, wave=NINE)
    drop(root, orders=due, drivers=drivers)
    plan(root, [EIGHT, NINE])
    assert bool(routes(root, NINE)) == is_back


@pytest.mark.parametrize(("limit", "state"), [(25, "waiting"), (20, "undeliverable")])
def test_an_order_too_far_for_a_bike_waits_if_another_vehicle_could_take_it(root, limit, state):
    drop(root, orders=[far_order()], drivers=queue({"vehicle": "bike"}))
    plan(configure(root, dispatch={"max_minutes": limit}), [EIGHT])
    assert rows(root, "SELECT state FROM order_states") == [(state,)]


def test_a_route_ends_with_its_shift_and_has_at_most_its_stops(root):
    due = [order | {"service_minutes": 15} for order in orders(EIGHT, [1] * 5)]
    drivers = queue({"shift end": "08:30"}, {"max_stops": 2}, {"max_stops": 2}, {}, capacity=10)
    drop(root, orders=due, drivers=drivers)
    plan(root, [EIGHT])
    sizes = {driver: len(own) for driver, own in routes(root).items()}
    assert sizes == {"north-d0": 1, "north-d1": 2, "north-d2": 2}
    [(ends_at,)] = rows(root, "SELECT ends_at FROM drivers WHERE driver_id = 'north-d0'")
    assert ends_at <= at("08:30")


def test_a_doors_time_counts_once_also_after_one_of_its_orders_is_cancelled(root):
    due = [far_order(order_id=f"flat-{n}", service_minutes=1) for n in range(4)]
    drop(root, orders=due, drivers=queue({"vehicle": "van", "max_stops": 1}, capacity=9))
    plan(configure(root, dispatch={"door_minutes": 5}), [EIGHT])
    at_the_door = "SELECT minutes - 1.5 * km FROM dispatched_routes"
    assert rows(root, at_the_door) == [(pytest.approx(9),)]
    happen(root, "08:02", of_order("flat-3", "cancelled", "08:02"))
    assert rows(root, at_the_door) == [(pytest.approx(8),)]


@pytest.mark.parametrize(("terms", "spare"), [({}, 10), ({"margin_minutes": 25}, 25)])
def test_a_driver_arrives_with_the_margin_to_spare(root, terms, spare):
    windows = {"early": "08:00-10:00", "noon": "12:00-13:00"}
    due = [far_order(order_id=id_, window=window) for id_, window in windows.items()]
    drop(root, orders=due, drivers=queue({}))
    plan(configure(root, dispatch=terms), [EIGHT])
    [(arrives,)] = rows(root, "SELECT arrives_at FROM route_stops WHERE order_id = 'early'")
    assert (at("10:00") - arrives) / timedelta(minutes=1) == pytest.approx(spare, abs=0.01)


def test_the_margin_keeps_no_order_from_going_out(root):
    drop(root, orders=[far_order(latest="08:23")], drivers=queue({"vehicle": "van"}))
    plan(root, [EIGHT])
    assert rows(root, "SELECT leaves_at FROM drivers WHERE selected") == [(at("08:00"),)]
