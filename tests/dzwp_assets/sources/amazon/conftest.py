import json
from datetime import date

import pytest

from dzwp_assets.sources.amazon.source import AmazonSource
from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.settings import SimulationSettings
from tests.support import SHARED

NAN = float("nan")
CALENDAR = Calendar(start=date(2026, 1, 5))


class RawFiles:
    """Amazon's two documents, made a route at a time and open to damage before they are written."""

    def __init__(self, folder):
        self.folder = folder
        self.routes, self.packages = {}, {}

    def add(self, route_id, litres_by_stop, station="DLA1", lat=34.0):
        """Stops lie 0.001° apart, north of the depot. Each package takes 30 seconds."""
        stops = {"ZZ": {"lat": lat, "lng": -118.0, "type": "Station", "zone_id": NAN}}
        self.packages[route_id] = {"ZZ": {}}
        for place, (stop, litres) in enumerate(litres_by_stop.items(), 1):
            stops[stop] = {"lat": lat + place / 1000, "lng": -118.0, "type": "Dropoff"}
            self.packages[route_id][stop] = {
                f"P{number}": {
                    "time_window": {"start_time_utc": NAN, "end_time_utc": NAN},
                    "planned_service_time_seconds": 30.0,
                    "dimensions": {"depth_cm": 10.0, "height_cm": 100.0, "width_cm": volume},
                }
                for number, volume in enumerate(litres)
            }
        self.routes[route_id] = {"station_code": station, "stops": stops}
        return self

    def write(self, subfolder=".", prefix="", encoding="utf-8"):
        home = self.folder / subfolder
        home.mkdir(parents=True, exist_ok=True)
        for kind, document in ("route", self.routes), ("package", self.packages):
            (home / f"{prefix}{kind}_data.json").write_text(json.dumps(document), encoding)
        return self.folder


@pytest.fixture
def raw(tmp_path):
    """One route with two drop-offs: AA of 3.5 litres in two packages, and NA of 10 in one."""
    return RawFiles(tmp_path / "files").add("RouteID_0123456789", {"AA": [1, 2.5], "NA": [10]})


@pytest.fixture
def open_source(tmp_path):
    def open_source(folder, cache=tmp_path / "cache", calendar=CALENDAR, zones=1, **settings):
        return AmazonSource(folder, cache, SimulationSettings(zones=zones, **settings), calendar)

    return open_source


@pytest.fixture(scope="session")
def waves():
    return CALENDAR.first_waves(100)


@pytest.fixture
def wave(waves):
    return waves[0]


@pytest.fixture(scope="session")
def sample_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("sample")


@pytest.fixture(scope="session")
def sample(sample_cache):
    return AmazonSource(None, sample_cache, SimulationSettings(), CALENDAR)


@pytest.fixture(scope="session")
def original():
    folder = SHARED / "data/amazon/original"
    if not folder.is_dir():
        pytest.skip("Amazon's data is not in ../shared")
    return folder
