import json
import re

import numpy as np
import pytest

from solver.model.geometry import great_circle_km
from tests.roads import OVER_THE_RIVER, corner
from tests.support import DAY, WAVES, configure, drop, orders, plan, sign_ups
from warehouse.figures import routes_figure
from warehouse.maps.streets import CREDIT, Bounds, cell_bounds, cells_of
from warehouse.reports import read_zone_wave
from warehouse.style.plots import png


@pytest.fixture
def exported(inbox, town, command):
    def export(**roads):
        town.cache(inbox / "cache" / "roads")
        places = OVER_THE_RIVER, corner(5, 3), corner(-4, 2)
        due = [
            order | {"lat": lat, "lng": lng}
            for order, (lat, lng) in zip(orders(WAVES[0], [1, 1, 1]), places, strict=True)
        ]
        drop(configure(inbox, roads=roads), orders=due, drivers=sign_ups(WAVES[0], [3]))
        plan(inbox, WAVES[:1])
        assert command("export", "--workspace", inbox, "--day", DAY).status == 0
        names = "routes.geojson", "report.html", "manifests/north-d0.html"
        return [(inbox / "exports" / DAY / name).read_text() for name in names]

    return export


def test_routes_follow_the_roads_over_the_streets_of_an_extract(exported, either, inbox):
    geojson, *pages = exported(**either)
    collection, has_streets = json.loads(geojson), "extract" in either
    route = collection["features"][0]
    line = np.array(route["geometry"]["coordinates"])[:, ::-1]
    km = great_circle_km(line[:-1], line[1:]).trace()
    assert km == pytest.approx(route["properties"]["km"], rel=0.01) and km > 3
    assert collection["attribution"] == CREDIT
    for page in pages:
        assert CREDIT in page and "drawn straight" not in page and 'src="' not in page
        assert len(re.findall(r'<path id="streets0"[^>]* d="M', page)) == has_streets

    figure = routes_figure(read_zone_wave(workspace=inbox))
    assert bool(figure.axes[0].collections[0].get_segments()) == has_streets
    assert CREDIT in figure.get_supxlabel()
    png(figure, figure.dpi)
    (left, bottom), (right, top) = figure.get_tightbbox().get_points()
    assert min(left, bottom) >= 0 and right <= figure.get_figwidth()
    assert top <= figure.get_figheight()


def test_a_server_that_fails_after_the_legs_leaves_straight_lines_that_say_so(exported, server):
    server.fault = lambda path: 503 if "geojson" in path else None
    _, *pages = exported(url=server.url, retries=0)
    assert all("Some legs are drawn straight" in p and "on the roads of" in p for p in pages)


def test_without_roads_km_are_said_to_be_estimates(exported):
    geojson, *pages = exported()
    assert "attribution" not in json.loads(geojson)
    assert all("Km are estimates from straight lines" in p and CREDIT not in p for p in pages)


def test_cells_cover_a_window_even_over_the_date_line():
    cells = cells_of(Bounds(-16.85, 179.95, -16.82, 180.05))
    corners = sorted(cell_bounds(cell)[:2] for cell in cells)
    assert np.ravel(corners) == pytest.approx([-16.9, -180, -16.9, 179.9])
