"""Bicycles and cars in one wave. Only bicycles cross the bridge in the middle of the town."""

import json

import pytest

from dzwp_assets.dispatch.steering import move_orders
from dzwp_assets.roads import network
from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, happen, of_driver, of_order, routes
from tests.dzwp_assets.roads.test_dispatch_on_roads import AROUND_KM, fates, order
from tests.roads import (
    BLOCK_KM,
    DEPOT,
    IN_A_FIELD,
    OVER_THE_RIVER,
    corner,
    needs_engine,
    write_ways,
)
from tests.support import DAY, at, configure, drop, inserter_at, plan, rows, sign_ups
from warehouse import figures, reports

VEHICLES = {"bike": {"profile": "bicycle", "cost_per_km": 0.1}, "car": {}}
ACROSS_KM = 2 * BLOCK_KM[0]
IN_THE_PARK = corner(8, 0)
_KM = "SELECT vehicle, km FROM dispatched_routes JOIN drivers USING (wave, driver_id)"
# The manual's query.
_BY_LEGS = """
SELECT vehicle, sum(l.km) FROM (
    SELECT *, lag(order_id) OVER (PARTITION BY wave, driver_id ORDER BY stop) AS previous
    FROM route_stops
) s JOIN drivers d USING (wave, driver_id) JOIN legs l USING (wave)
WHERE l.to_order = s.order_id AND l.from_order IS NOT DISTINCT FROM s.previous AND path NOT NULL
    AND l.profile IS NOT DISTINCT FROM d.profile AND l.speed_kmh IS NOT DISTINCT FROM d.speed_kmh
GROUP BY ALL
"""


def queue(*vehicles, wave=EIGHT, capacity=1):
    plain = sign_ups(wave, [capacity] * len(vehicles))
    return [row | {"vehicle": vehicle} for row, vehicle in zip(plain, vehicles, strict=True)]


@pytest.fixture
def root(inbox, town):
    town.cache(inbox / "cache" / "roads")
    terms = {"one_driver_per_door": False}
    return configure(inbox, roads={"extract": str(town.extract)}, vehicles=VEHICLES, dispatch=terms)


@pytest.fixture(scope="module")
def park(tmp_path_factory):
    """An extract with one street, and a cycleway from the depot into a park."""
    ways = [
        ([(0, east) for east in range(-5, 6)], {"highway": "residential"}),
        ([(north, 0) for north in range(9)], {"highway": "cycleway"}),
    ]
    return write_ways(tmp_path_factory.mktemp("park") / "park.osm.pbf", ways)


@needs_engine
def test_each_vehicle_is_planned_paid_and_drawn_on_its_own_roads(root, command):
    due = [order(id_, OVER_THE_RIVER) for id_ in "ab"]
    drop(root, orders=due, drivers=queue("bike", "car"))
    plan(root, [EIGHT])
    km = dict(rows(root, _KM))
    assert km == pytest.approx({"bike": ACROSS_KM, "car": AROUND_KM}, rel=0.01)
    assert dict(rows(root, _BY_LEGS)) == pytest.approx(km)
    mileage = "SELECT rate, quantity FROM pay_lines WHERE item = 'mileage'"
    assert dict(rows(root, mileage)) == pytest.approx({0.1: km["bike"], 0.45: km["car"]})
    [(name,)] = rows(root, "SELECT road_map FROM zone_waves WHERE zone = 'north'")
    assert name.endswith("(bicycle and car)")

    assert command("export", "--workspace", root, "--day", DAY).status == 0
    features = json.loads((root / "exports" / DAY / "routes.geojson").read_text())["features"]
    westmost = {
        route["properties"]["vehicle"]: min(lng for lng, _ in route["geometry"]["coordinates"])
        for route in features[:2]
    }
    assert westmost == pytest.approx({"bike": DEPOT[1], "car": corner(0, -10)[1]})
    figure = figures.routes_figure(reports.read_zone_wave(workspace=root))
    [legend], panel = figure.legends, figure.axes[1]
    assert [text.get_text() for text in legend.get_texts()] == ["bike", "car"]
    ways_out = [line.get_xdata().min() for line in panel.lines if line.get_linestyle() == ":"]
    assert ways_out == pytest.approx([0, -10 * BLOCK_KM[1]], abs=0.01)


@needs_engine
def test_a_profile_is_measured_once_whatever_its_drivers_speeds(root, monkeypatch):
    measured, measure = [], network.measure
    monkeypatch.setattr(network, "measure", lambda *a: measured.append(a[3]) or measure(*a))
    drivers = [d | {"speed": 10 + n} for n, d in enumerate(queue("bike", "bike", "car"))]
    drop(root, orders=[order(id_, OVER_THE_RIVER) for id_ in "abc"], drivers=drivers)
    plan(root, [EIGHT])
    assert [name.split()[-1] for name in measured] == ["(bicycle)", "(car)"]
    speeds = "SELECT 60 * km / (minutes - 1.9) FROM dispatched_routes ORDER BY driver_id"
    assert [speed for (speed,) in rows(root, speeds)] == pytest.approx([10, 11, 12], rel=1e-3)


@needs_engine
def test_a_take_over_and_a_changed_route_are_on_the_new_drivers_roads(root):
    due = [order("a", corner(1, 0)), order("b", OVER_THE_RIVER)]
    drop(root, orders=due, drivers=queue("car", "bike", capacity=2))
    plan(root, [EIGHT])
    happen(root, "08:01", of_driver("north-d0", "no_show", "08:01"))
    assert routes(root) == {"north-d1": ["a", "b"]}
    happen(root, "08:02", of_order("a", "cancelled", "08:02"))
    assert rows(root, _KM) == rows(root, _BY_LEGS) == [("bike", pytest.approx(ACROSS_KM, 0.01))]


@needs_engine
def test_a_colleagues_delivery_is_refunded_on_the_colleagues_roads(root):
    drop(root, orders=[order("a", OVER_THE_RIVER)], drivers=queue("car", "bike"))
    plan(root, [EIGHT])
    happen(root, "08:10", of_order("a", "delivered", "08:10", driver_id="north-d1"))
    paid = rows(root, "SELECT driver_id, rate, quantity FROM pay_lines WHERE item = 'mileage'")
    assert paid == [("north-d1", 0.1, pytest.approx(ACROSS_KM, 0.01))]


@needs_engine
def test_a_stop_that_only_bicycles_reach_waits_for_one_and_then_goes_to_it(root, park):
    due = [order("park", IN_THE_PARK), order("field", IN_A_FIELD), order("a", corner(0, 3))]
    due.append(order("b", corner(0, 4), NINE))
    drivers = queue("car", capacity=9) + queue("car", "bike", wave=NINE, capacity=9)
    drop(root, orders=due, drivers=drivers)
    plan(configure(root, roads={"extract": str(park)}), [EIGHT])
    found = fates(root)
    assert found["park"] == [
        "waiting",
        "it can be reached only by bicycle, and no such driver is available",
    ]
    assert (found["field"][0], found["a"][0]) == ("undeliverable", "planned")
    plan(root, [NINE])
    assert routes(root, NINE) == {"north-d0": ["b"], "north-d1": ["park"]}


@needs_engine
def test_a_vehicle_with_no_road_at_the_depot_is_passed_over(root, park):
    configure(root, roads={"extract": str(park)}, zones={"north": {"depot": IN_THE_PARK}})
    drop(root, orders=[order("a", corner(0, 3))], drivers=queue("car", "bike"))
    plan(root, [EIGHT])
    [(reason,)] = rows(root, "SELECT reason FROM drivers WHERE vehicle = 'car'")
    assert reason.startswith("their vehicle has no road") and routes(root) == {"north-d1": ["a"]}


def test_a_bicycle_is_passed_over_if_the_only_server_is_for_cars(inbox, osrm_routed):
    configure(inbox, roads={"url": osrm_routed}, vehicles=VEHICLES)
    drop(inbox, orders=[order("a", OVER_THE_RIVER)], drivers=queue("bike", "car"))
    plan(inbox, [EIGHT])
    [(reason,)] = rows(inbox, "SELECT reason FROM drivers WHERE vehicle = 'bike'")
    assert "bicycle_url" in reason and routes(inbox) == {"north-d1": ["a"]}


@needs_engine
def test_solve_gives_each_driver_their_own_roads_and_check_agrees(command, root, park, tmp_path):
    due = [order("park", IN_THE_PARK), order("a", corner(0, 3))]
    drop(root, orders=due, drivers=queue("car", "bike", capacity=9))
    tables = [f"--{name}={root}/inbox/{name}.csv" for name in ("orders", "drivers")]
    flags = "--vehicle", "bike.profile=bicycle", "--depot", "{},{}".format(*DEPOT), "--json"
    saved, plans = tmp_path / "instance.json", tmp_path / "plans.json"
    done = command("solve", *tables, *flags, "--roads", park, "--save-instance", saved)
    [found] = json.loads(done.out)["plans"]
    assert found["routes"] == {"north-d0": ["a"], "north-d1": ["park"]}
    plans.write_text(done.out)
    [verdict] = json.loads(command("check", saved, plans, "--json").out)["plans"]
    assert verdict["valid"] and verdict["cost"] == pytest.approx(found["cost"])
    again = command("solve", saved, "--roads", park, "--json")
    assert json.loads(again.out)["plans"] == [found]


@needs_engine
def test_a_move_is_measured_on_the_new_drivers_roads(root):
    drop(root, orders=[order("a", OVER_THE_RIVER)], drivers=queue("bike", "car"))
    plan(root, [EIGHT])
    move_orders(inserter_at(root, at("08:00")), ["a"], "north-d1")
    plan(root, [EIGHT], at("08:00"))
    assert dict(rows(root, _KM)) == pytest.approx({"car": AROUND_KM}, rel=0.01)
    assert dict(rows(root, _BY_LEGS)) == pytest.approx({"car": AROUND_KM}, rel=0.01)


@needs_engine
def test_a_hand_over_is_reached_and_left_on_the_new_drivers_roads(root, command):
    drop(root, orders=[order("a", DEPOT)], drivers=queue("car", "bike"))
    plan(root, [EIGHT])
    lat, lng = OVER_THE_RIVER
    happen(root, "08:05", of_driver("north-d0", "withdrawn", "08:04", lat=lat, lng=lng))
    assert dict(rows(root, _KM)) == pytest.approx({"bike": 2 * ACROSS_KM}, rel=0.01)
    assert command("export", "--workspace", root, "--day", DAY).status == 0
    page = (root / f"exports/{DAY}/manifests/north-d1.html").read_text()
    assert "Hand-over" in page and "drawn straight" not in page
