import json

import pytest

from tests.roads import BLOCK_KM, DEPOT, IN_A_FIELD, OVER_THE_RIVER, down

QUICK = ("--method", "annealing", "--effort", 0.05)


@pytest.fixture
def tables(tmp_path):
    places = {"over": OVER_THE_RIVER, "field": IN_A_FIELD}
    lines = "".join(f"{id_},{lat},{lng},1\n" for id_, (lat, lng) in places.items())
    (tmp_path / "orders.csv").write_text(f"order_id,lat,lng,size\n{lines}")
    (tmp_path / "drivers.csv").write_text(
        "driver_id,capacity,signed_up_at\nann,5,2026-03-02T07:00\n"
    )
    files = ("--orders", tmp_path / "orders.csv", "--drivers", tmp_path / "drivers.csv")
    return "solve", *files, *QUICK, "--cost-per-km", 1, "--depot", "{},{}".format(*DEPOT)


def test_tables_are_planned_on_roads_and_checked_without_them(command, tables, either, tmp_path):
    saved, plans = tmp_path / "instance.json", tmp_path / "plans.json"
    done = command(*tables, "--roads", *either.values(), "--json", "--save-instance", saved)
    assert done.status == 0
    assert "order 'field' is far from a road: the nearest road is 556 m away" in done.err
    found = json.loads(done.out)
    assert list(found["roads"]["left_out"]) == ["field"] and found["roads"]["map"].endswith("(car)")
    assert found["plans"][0]["cost"] == pytest.approx(2 * BLOCK_KM[0] + 20 * BLOCK_KM[1], rel=0.01)
    plans.write_text(done.out)
    [verdict] = json.loads(command("check", saved, plans, "--json").out)["plans"]
    assert verdict["valid"] and verdict["cost"] == pytest.approx(found["plans"][0]["cost"])


def test_a_file_is_put_on_roads_if_it_has_degrees(command, osrm_routed, tmp_path):
    def solve(*axes):
        depot, stop = (dict(zip(axes, place, strict=True)) for place in (DEPOT, OVER_THE_RIVER))
        fleet, orders = [{"id": "ann", "capacity": 1}], [{"id": "a", "size": 1} | stop]
        path = tmp_path / "wave.json"
        wave = {"depot": depot, "orders": orders, "drivers": fleet, "detour_factor": 2}
        path.write_text(json.dumps(wave))
        return command("solve", path, *QUICK, "--roads", osrm_routed)

    done = solve("lat", "lng")
    assert "on the roads of OSRM at 127.0.0.1" in done.out and " 2.9 " in done.out
    flat = solve("x", "y")
    assert flat.status == 2 and "roads need lat and lng" in flat.err


def test_a_failed_server_gives_estimates_unless_told_to_fail(command, tables):
    with down() as url:
        done = command(*tables, "--roads", url)
        failed = command(*tables, "--roads", url, "--on-failure", "fail")
    assert done.status == 0 and "is unavailable" in done.err and "Km are estimates" in done.out
    assert failed.status == 1 and "is unavailable" in failed.err and not failed.out


def test_a_depot_outside_the_map_and_a_stray_flag_are_errors(command, tables, osrm_routed):
    done = command(*tables[:-1], "52.45,13.4", "--roads", osrm_routed)
    assert done.status == 2 and "the depot at 52.45,13.4 is off the map" in done.err
    stray = command(*tables, "--profile", "bicycle")
    assert stray.status == 2 and "needs --roads" in stray.err
