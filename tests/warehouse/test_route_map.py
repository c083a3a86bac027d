import polars as pl
import pytest

from warehouse.route_map import route_map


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
