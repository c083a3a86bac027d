import os
import shutil

import numpy as np
import polars as pl
import pytest

from dzwp_assets.roads.network import open_roads
from dzwp_assets.roads.snapping import DepotError
from dzwp_assets.workspace.settings import RoadSettings
from solver import InputError
from solver.model.geometry import great_circle_km
from tests.roads import (
    ABROAD,
    BLOCK_KM,
    BY_THE_MOTORWAY,
    DEPOT,
    IN_A_FIELD,
    ON_THE_LANE,
    OVER_THE_RIVER,
    corner,
    lacks_engine,
    needs_engine,
)
from tests.support import SHARED, needs_shared

NORTH, EAST = BLOCK_KM


@pytest.fixture
def roads(town, either, tmp_path):
    return town.roads(tmp_path, **either)


def length(line):
    return great_circle_km(line[:-1], line[1:]).trace()


def test_legs_follow_the_streets(roads):
    legs = roads.legs([DEPOT, corner(-3, 4), OVER_THE_RIVER])
    assert legs.km[0, 1] == pytest.approx(3 * NORTH + 4 * EAST, rel=0.01)
    assert legs.km[0, 2] == pytest.approx(2 * NORTH + 20 * EAST, rel=0.01)
    assert not legs.refusals and not legs.km.diagonal().any()


def test_times_are_scaled_or_of_one_speed(town, either, tmp_path):
    places = [DEPOT, OVER_THE_RIVER]
    plain, doubled = (town.roads(tmp_path, **either, time_factor=f) for f in (1, 2))
    assert 5 < plain.legs(places).minutes[0, 1] < 10  # 2.9 km at about 25 km/h
    assert doubled.legs(places).minutes == pytest.approx(2 * plain.legs(places).minutes, abs=1e-3)
    steady = doubled.legs(places, speed_kmh=30)
    assert steady.minutes == pytest.approx(2 * steady.km)


def test_bad_places_are_named_with_their_distance(roads):
    legs = roads.legs([DEPOT, IN_A_FIELD, corner(-1, 1), ON_THE_LANE, ABROAD])
    assert legs.good == [0, 2] and np.isnan(legs.km[0, [1, 3, 4]]).all()
    assert legs.km[0, 2] == pytest.approx(NORTH + EAST, rel=0.01)
    field, lane, abroad = (legs.refusals[row].reason for row in (1, 3, 4))
    assert field == "far from a road: the nearest road is 556 m away"
    assert lane == "cut off from the depot: the nearest connected road is 541 m away"
    assert abroad.startswith("off the map: the nearest road is 87")


def test_a_depot_on_a_cut_off_lane_serves_only_that_lane(roads):
    legs = roads.legs([ON_THE_LANE, corner(0, 0), corner(-7.2, 14)])
    assert legs.good == [0, 2] and legs.refusals[1].kind == "cut_off"
    assert legs.km[0, 2] == pytest.approx(0.8 * NORTH, rel=0.02)


def test_two_stops_at_one_kerb_are_not_0_km_apart(roads):
    legs = roads.legs([DEPOT, corner(-10.5, 0), corner(-11, 0)])
    assert legs.km[1, 2] == pytest.approx(NORTH / 2, rel=0.01)


def test_nobody_stops_on_a_motorway(roads):
    [line] = roads.path([DEPOT, BY_THE_MOTORWAY])
    assert line[-1] == pytest.approx(corner(5, 10), abs=1e-5)


def test_paths_are_as_long_as_their_legs(roads):
    places = [DEPOT, *(corner(n % 9 - 4, n * 5 % 13 - 6.5) for n in range(14))]
    lines, km = roads.path(places), roads.legs(places).km
    assert [*map(length, lines)] == pytest.approx(km.diagonal(1), rel=0.01)


def test_a_depot_outside_the_map_is_an_error(roads):
    with pytest.raises(DepotError, match=r"the depot at 48.85,2.35 is off the map"):
        roads.legs([ABROAD, DEPOT])


@needs_engine
def test_a_bicycle_takes_its_own_bridge(town, tmp_path):
    legs = town.roads(tmp_path).legs([DEPOT, OVER_THE_RIVER], "bicycle")
    assert legs.km[0, 1] == pytest.approx(2 * NORTH, rel=0.01)
    assert legs.map_name.startswith("town.osm.pbf ") and legs.map_name.endswith("(bicycle)")


@needs_engine
def test_a_graph_is_built_once_with_progress_and_again_if_damaged(town, tmp_path):
    steps = []

    def km():
        shutil.rmtree(tmp_path / "legs", ignore_errors=True)
        settings = RoadSettings(extract=town.extract)
        roads = open_roads(
            settings, tmp_path, tmp_path, lambda label, _: lambda: steps.append(label)
        )
        return roads.legs([DEPOT, OVER_THE_RIVER]).km[0, 1]

    first = town.roads(tmp_path).legs([DEPOT, OVER_THE_RIVER]).km[0, 1]
    shutil.copytree(town.graphs, tmp_path / "graphs")
    assert km() == first and not steps
    for part in tmp_path.glob("graphs/*/*.hsgr"):
        part.unlink()
    assert km() == km() == first and steps == 2 * ["Building the car graph of town.osm.pbf"]


@needs_engine
@pytest.mark.parametrize("keep", [0, 0.5, None])
def test_a_damaged_extract_is_an_error(town, tmp_path, keep):
    whole, path = town.extract.read_bytes(), tmp_path / "bad.osm.pbf"
    path.write_bytes(b"<html>Not found</html>" if keep is None else whole[: int(keep * len(whole))])
    with pytest.raises(InputError, match=r"bad.osm.pbf: damaged, or not an OpenStreetMap extract"):
        town.roads(tmp_path, extract=path).legs([DEPOT, OVER_THE_RIVER])
    assert not list(town.graphs.glob("*.partial"))


def test_a_missing_extract_is_an_error(town, tmp_path):
    with pytest.raises(InputError, match=r"gone.osm.pbf: no such extract"):
        town.roads(tmp_path, extract="gone.osm.pbf").legs([DEPOT])


@lacks_engine
def test_an_extract_says_in_one_line_what_it_needs(town, tmp_path):
    with pytest.raises(InputError, match=r"^a road extract needs [^\n]*url works here$"):
        town.roads(tmp_path).legs([DEPOT])


def test_old_answers_are_pruned(roads, tmp_path):
    roads.legs([DEPOT, OVER_THE_RIVER])
    [old] = tmp_path.glob("cache/legs/*")
    os.utime(old, (0, 0))
    roads.legs([DEPOT, corner(1, 1)])
    roads.prune()
    assert not old.exists() and len(list(tmp_path.glob("cache/legs/*"))) == 1


@needs_shared
@needs_engine
def test_the_edge_of_seattle_hides_no_stop(town, tmp_path):
    folder = SHARED / "bench" / "roads"
    stops = pl.read_csv(folder / "seattle-edge-orders.csv").select("lat", "lng").rows()
    places = np.array([(47.63911, -122.312383), *stops])
    legs = town.roads(tmp_path, extract=folder / "seattle.osm.pbf").legs(places)
    assert "cut_off" in {refusal.kind for refusal in legs.refusals.values()}
    good = places[legs.good]
    assert len(good) > 20
    assert (legs.km[np.ix_(legs.good, legs.good)] >= great_circle_km(good, good) - 1e-4).all()
