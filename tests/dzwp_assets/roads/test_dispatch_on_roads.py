import shutil
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

import solver
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.instance import planned_instance
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.workspace import Workspace
from tests.roads import (
    BLOCK_KM,
    IN_A_FIELD,
    ON_THE_LANE,
    OVER_THE_RIVER,
    corner,
    needs_engine,
    write_town,
)
from tests.support import (
    BEFORE,
    DAY,
    WAVES,
    configure,
    contents,
    drop,
    orders,
    plan,
    rows,
    sign_ups,
)
from tests.warehouse.stored import publish
from warehouse import query
from warehouse.sql.rows import Driver, Leg, Order, ZonePlan, ZoneWave, typed

EIGHT, NINE = WAVES[:2]
AROUND_KM = 2 * BLOCK_KM[0] + 20 * BLOCK_KM[1]
HALF_PAST_EIGHT = datetime.fromisoformat(f"{DAY}T08:30+01:00")


def order(id_, place, wave=EIGHT, **cells):
    return orders(wave, [1])[0] | {"order_id": id_, "lat": place[0], "lng": place[1]} | cells


def fates(root):
    return {id_: fate for id_, *fate in rows(root, "SELECT #1, #2, #3 FROM order_states")}


def km_by_wave(root):
    return dict(rows(root, "SELECT wave, km FROM dispatched_routes WHERE scenario = 'base'"))


@pytest.fixture
def root(inbox, town):
    town.cache(inbox / "cache" / "roads")
    return inbox


def test_everything_is_reckoned_on_the_stored_legs(root, either):
    configure(root, roads=either)
    bad = [order("field", IN_A_FIELD), order("lane", ON_THE_LANE)]
    drop(root, orders=orders(EIGHT, range(1, 13)) + bad, drivers=sign_ups(EIGHT, [30, 30, 30]))
    plan(root, [EIGHT])
    found = fates(root)
    assert found.pop("field") == [
        "undeliverable",
        "it is far from a road: the nearest road is 556 m away",
    ]
    assert "cut off from the depot" in found.pop("lane")[1]
    assert {state for state, _ in found.values()} == {"planned"}

    driven = """
        FROM (SELECT *, from_order: lag(order_id) OVER (PARTITION BY driver_id ORDER BY stop)
            FROM route_stops) s
        JOIN legs l ON l.to_order = order_id AND l.from_order IS NOT DISTINCT FROM s.from_order
        SELECT sum(leg_km), sum(l.km), sum(l.minutes) + 12 * 1.9, count(path)
    """
    [(leg_km, km, minutes, paths)] = rows(root, driven)
    [owed] = rows(root, "SELECT sum(km), sum(minutes), sum(mileage) FROM dispatched_routes")
    assert (leg_km, *owed) == pytest.approx((km, km, minutes, 0.45 * km)) and paths == 12

    def stored(kind, table):
        return typed(kind, query(f"FROM {table} WHERE zone = 'north'", workspace=root))

    kinds = {"zone_waves": ZoneWave, "orders": Order, "drivers": Driver, "legs": Leg}
    instance = planned_instance(
        ZonePlan(**{name: stored(k, name) for name, k in kinds.items()}), {}
    )
    for cost, routes in rows(root, "SELECT cost, routes FROM frontiers"):
        verdict = solver.check_plan(instance, {r["driver_id"]: r["order_ids"] for r in routes})
        assert verdict.valid and verdict.cost == pytest.approx(cost)


def test_selection_and_time_limits_go_by_the_roads(root, osrm_routed):
    configure(root, dispatch={"max_minutes": 10})
    due = [order("a", OVER_THE_RIVER), order("b", corner(-1, 0)), order("c", corner(0, 1))]
    drop(root, orders=due, drivers=sign_ups(EIGHT, [1]))
    plan(root, [EIGHT])
    assert rows(root, "SELECT DISTINCT road_map FROM zone_waves") == [(None,)]
    assert fates(root)["a"][0] == "planned"
    plan(configure(root, roads={"url": osrm_routed}), [EIGHT])
    states = {id_: state for id_, (state, _) in fates(root).items()}
    assert states == {"a": "undeliverable", "b": "planned", "c": "waiting"}


def test_the_way_back_to_the_depot_is_by_road(root, osrm_routed):
    """There and back takes 27 minutes by the bridge. With either way straight, it would do."""
    due = [order("a", OVER_THE_RIVER, service_minutes=40), order("b", corner(1, 1), NINE)]
    drop(root, orders=due, drivers=sign_ups(EIGHT, [5]) + sign_ups(NINE, [5, 5]))
    plan(configure(root, roads={"url": osrm_routed}), [EIGHT, NINE])
    sql = "SELECT selected, reason FROM drivers WHERE wave = ? ORDER BY driver_id"
    (_, reason), (second_goes, _) = rows(root, sql, NINE)
    assert reason.startswith(f"still out on their route of {EIGHT}") and second_goes


def test_a_rerun_asks_for_no_legs(root, server):
    configure(root, roads={"url": server.url})
    due = [order("a", OVER_THE_RIVER), order("b", corner(1, 1), NINE)]
    drop(root, orders=due, drivers=sign_ups(EIGHT, [5]) + sign_ups(NINE, [5]))
    plan(root, [EIGHT, NINE])
    asked = len(server.asked)
    drop(root, more=sign_ups(NINE, [5, 5])[1:])
    assert plan(root, [EIGHT, NINE]).result.changed == [NINE]
    shutil.rmtree(root / "cache")
    assert not plan(root, [EIGHT, NINE]).result.changed
    assert len(server.asked) == asked > 0


@needs_engine
def test_a_new_map_changes_only_the_waves_that_have_not_started(root, town):
    shutil.copy(town.extract, root)
    configure(root, roads={"extract": "town.osm.pbf"})
    due = [order("a", OVER_THE_RIVER), order("b", OVER_THE_RIVER, NINE)]
    drop(root, orders=due, drivers=sign_ups(EIGHT, [5]) + sign_ups(NINE, [5]))
    plan(root, [EIGHT, NINE])
    started, streets = contents(root, f"wave = '{EIGHT}'"), rows(root, "FROM streets")
    write_town(root / "town.osm.pbf", bridge=0)
    plan(root, [EIGHT, NINE], now=HALF_PAST_EIGHT)
    assert contents(root, f"wave = '{EIGHT}'") == started
    assert km_by_wave(root) == pytest.approx({EIGHT: AROUND_KM, NINE: 2 * BLOCK_KM[0]}, rel=0.01)
    assert len(rows(root, "SELECT DISTINCT road_map FROM zone_waves")) == 2
    assert streets != rows(root, "FROM streets") and len(streets) == len(rows(root, "FROM streets"))
    (root / "town.osm.pbf").unlink()
    assert not plan(root, [EIGHT, NINE], now=HALF_PAST_EIGHT + timedelta(1)).result.changed


@needs_engine
def test_a_zone_may_cycle_and_one_off_the_map_is_held(root, town):
    zones = {"north": {"depot": corner(0, 0), "profile": "bicycle"}}
    configure(root, roads={"extract": str(town.extract)}, zones=zones)
    due = [order("a", OVER_THE_RIVER), *orders(EIGHT, [1], "south")]
    drop(root, orders=due, drivers=sign_ups(EIGHT, [5]) + sign_ups(EIGHT, [5], "south"))
    plan(root, [EIGHT])
    assert km_by_wave(root) == pytest.approx({EIGHT: 2 * BLOCK_KM[0]}, rel=0.01)
    [(reason,)] = rows(root, "SELECT reason FROM zone_waves WHERE status = 'held'")
    assert "the depot at 52.45,13.4 is off the map: the nearest road is 10.0 km away" in reason
    assert fates(root)["south-08-0"][0] == "waiting"


def test_a_failed_server_gives_estimates_that_are_marked_until_it_is_back(root, server, command):
    day = str(datetime.now(UTC).date() + timedelta(2))
    wave, where = f"{day}T08:00", ("--workspace", root, "--day", day)
    configure(root, roads={"url": server.url, "retries": 0})
    drop(root, orders=[order("a", OVER_THE_RIVER, wave)], drivers=sign_ups(wave, [5]))

    def shown():
        done = command("run", *where)
        assert done.status == 0 and command("export", *where).status == 0
        pages = ("report.html", "pay/north-d0.html")
        return [done.out, *((root / "exports" / day / page).read_text() for page in pages)]

    def check_passed():
        key = dg.AssetCheckKey(dg.AssetKey("zone_waves"), "roads_answered")
        with open_instance(Workspace.open(root)) as instance:
            return instance.get_latest_asset_check_evaluation_record(key).evaluation.passed

    server.fault = lambda path: 503
    printed, report, statement = shown()
    assert all("Planned on estimates" in text and "HTTP 503" in text for text in (printed, report))
    assert "The road server failed, so these km are estimates" in statement
    assert not check_passed() and km_by_wave(root)[wave] < 0.3
    workspace = Workspace.open(root)
    assert not Run(workspace, [workspace.settings.calendar.wave(wave)]).outdated()

    server.fault = lambda path: None
    assert all("on the roads of OSRM at" in text and "estimates" not in text for text in shown())
    assert check_passed() and km_by_wave(root)[wave] == pytest.approx(AROUND_KM, rel=0.01)


def test_a_setting_makes_a_failed_server_fail_the_run(root, server):
    configure(root, roads={"url": server.url, "retries": 0, "on_failure": "fail"})
    drop(root, orders=[order("a", OVER_THE_RIVER)], drivers=sign_ups(EIGHT, [5]))
    server.fault = lambda path: 503
    with pytest.raises(RoadsUnavailable, match="HTTP 503"):
        plan(root, [EIGHT], now=BEFORE)
    publish(root)
    assert rows(root, "FROM zone_waves") == []


def test_events_and_the_way_back_are_on_roads_too(root, either):
    configure(root, roads=either, dispatch={"return_to_depot": True})
    drop(root, orders=orders(EIGHT, [1] * 4), drivers=sign_ups(EIGHT, [4, 4]))
    plan(root, [EIGHT])
    no_show = {"driver_id": "north-d0", "wave": EIGHT, "status": "no_show", "at": f"{DAY} 08:05"}
    drop(root, events=[no_show])
    plan(root, [EIGHT], HALF_PAST_EIGHT)
    [(route,)] = rows(root, "SELECT order_ids FROM dispatched_routes WHERE driver_id = 'north-d1'")
    drop(root, events=[{"order_id": route.pop(1), "status": "cancelled", "at": f"{DAY} 08:30"}])
    plan(root, [EIGHT], HALF_PAST_EIGHT)
    legs = {
        (a, b): km for a, b, km in rows(root, "SELECT #4, #5, km FROM legs WHERE path NOT NULL")
    }
    driven = sum(legs[ends] for ends in zip([None, *route], [*route, None], strict=True))
    assert rows(root, "SELECT order_ids, km FROM dispatched_routes") == [
        (route, pytest.approx(driven))
    ]
    assert rows(root, "SELECT road_fault FROM zone_waves WHERE zone = 'north'") == [(None,)]
