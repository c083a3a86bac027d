import numpy as np
import polars as pl
import pytest

from warehouse.maps.route_map import road_notes, route_map
from warehouse.maps.route_styles import route_colours
from warehouse.style.palette import COLOURS


def stops(*places):
    rows = [(str(number), *place) for number, place in enumerate(places)]
    return pl.DataFrame(rows, ["order_id", "lat", "lng"], orient="row")


def test_at_sixty_degrees_a_degree_east_is_half_a_degree_north_even_over_the_date_line():
    area = route_map(60, 179.5, stops((60.0, -179.5), (60.5, 179.5)))
    assert area.stops == {
        "0": pytest.approx((55.6, 0), abs=0.01),
        "1": pytest.approx((0, 55.6), abs=0.01),
    }
    assert area.depot_note == ""


def test_a_distant_depot_is_left_off_and_its_bearing_given():
    area = route_map(0, 0, stops((0.1, 0.1), (0.11, 0.11)))
    assert area.side_km < 2
    assert area.depot_note == "Depot 16.5 km south-west"


def test_stops_that_all_lie_at_the_depot_still_get_a_window():
    assert route_map(5, 5, stops((5.0, 5.0), (5.0, 5.0))).side_km > 0


def test_the_window_holds_a_detour_and_a_leg_without_a_path_is_straight():
    detour = np.array([(0.01, 0.01), (0.05, 0.01), (0.01, 0.02)])
    area = route_map(0, 0, stops((0.01, 0.01), (0.02, 0.01)), {("0", "1"): detour})
    assert area.bounds.west < 0.01 and area.bounds.east > 0.05
    approach, onward = area.lines(["0", "1"])
    assert approach.tolist() == [[0, 0], list(area.stops["0"])]
    assert onward[1:] == pytest.approx(area.project(detour))
    assert road_notes([(area, ["0", "1"])]).startswith("Some legs are drawn straight.")


def test_neighbouring_routes_differ_in_colour():
    """Seven to a row, so that colours in turn would give each column one."""
    cells = [(row, column) for row in range(5) for column in range(7)]
    area = route_map(0, 0, stops(*((row / 100, column / 100) for row, column in cells)))
    colours = np.reshape(route_colours(area, [[id_] for id_ in area.stops]), (5, 7))
    assert np.diff(colours, axis=0).all() and np.diff(colours, axis=1).all()
    assert set(colours.flat) == set(range(len(COLOURS)))
