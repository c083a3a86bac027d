import json
from html import unescape

import polars as pl
import pytest

from dzwp_assets.exports.days import trips_of
from dzwp_assets.exports.formats.html import file_stems
from dzwp_assets.exports.formats.svg import map_drawing
from tests.support import DAY, DEPOTS, WAVES, at, rows
from warehouse.maps.route_map import route_map

ROUTES = """
SELECT wave, driver_id, order_ids, km, minutes FROM dispatched_routes WHERE day = ? ORDER BY ALL
"""


def sheet(exported, name):
    return pl.read_excel(exported / DAY / "manifests.xlsx", sheet_name=name)


def test_stops_are_in_visiting_order_and_end_at_the_routes_km_and_minutes(platform, exported):
    stops = sheet(exported, "stops")
    routes = rows(platform.root, ROUTES, DAY)
    assert len(stops) == sum(len(route[2]) for route in routes) == 21
    for wave, driver, order_ids, km, minutes in routes:
        own = stops.filter(wave=wave, driver_id=driver)
        assert own.select("stop", "order_id").rows() == list(enumerate(order_ids, start=1))
        last = own.row(-1, named=True)
        assert last["km"] == pytest.approx(km, abs=0.001)
        assert last["arrival_minutes"] + last["service_minutes"] == pytest.approx(minutes, abs=0.1)


def test_a_drivers_page_has_their_stops_in_order_their_limit_and_no_one_else(platform, exported):
    routes = rows(platform.root, ROUTES, DAY)
    stems = file_stems(route[1] for route in routes)
    folder = exported / DAY / "manifests"
    assert {path.stem for path in folder.iterdir()} == set(stems.values())
    assert set(platform.drivers) < set(stems)
    for driver, stem in stems.items():
        page = (folder / f"{stem}.html").read_text(encoding="utf-8")
        named = [unescape(part.partition("</bdi>")[0]) for part in page.split("<bdi>")[1:]]
        # The loading list comes first, with the last stop at its top.
        own = [id_ for _, whose, ids, *_ in routes if whose == driver for id_ in ids[::-1] + ids]
        assert [name for name in named if name not in ("north", platform.zone)] == [driver, *own]
        assert "(limit 90 min)" in page
        assert "<script" not in page
        assert "<img" not in page


def test_each_unserved_order_is_listed_once_with_what_became_of_it(platform, exported):
    unserved = sheet(exported, "unserved")
    assert sorted(unserved.select("order_id", "outcome", "sent_in").rows()) == sorted(
        [
            ("north-08-10", "undeliverable", None),
            ("north-10-2", "sent later", WAVES[3]),
            *((id_, "sent later", WAVES[1]) for id_ in platform.orders),
        ]
    )
    assert unserved["reason"].null_count() == 0


def test_geojson_lines_run_from_the_depot_through_the_stops_longitude_first(platform, exported):
    features = json.loads((exported / DAY / "routes.geojson").read_bytes())["features"]
    lines = [f for f in features if f["properties"]["kind"] == "route"]
    stops = {
        f["properties"]["order_id"]: f["geometry"]["coordinates"]
        for f in features
        if f["properties"]["kind"] == "stop"
    }
    places = rows(platform.root, "SELECT order_id, [lng, lat] FROM orders")
    assert all(stops[id_] == place for id_, place in places if id_ in stops)
    assert len(lines) == len(rows(platform.root, ROUTES, DAY))
    for line in lines:
        route = line["properties"]
        depot = DEPOTS["north" if route["zone"] == "north" else "south"][::-1]
        assert line["geometry"] == {
            "type": "LineString",
            "coordinates": [depot, *(stops[id_] for id_ in route["order_ids"])],
        }


def test_a_second_trip_is_drawn_from_the_depot_and_not_from_the_last_stop():
    stops = pl.DataFrame(
        {"order_id": ["a", "b"], "lat": [1.0, 1.01], "lng": 1.01, "loads_at": [None, at("08:30")]}
    )
    [route] = map_drawing(route_map(1.0, 1.0, stops), [trips_of(stops)]).routes
    first, second = (line.partition("l")[0] for line in route.approach.split("M")[1:])
    assert first == second and "l" not in route.onward and len(route.stops) == 2
