import pytest

from tests.roads import gateway, needs_engine


@pytest.fixture
def server(osrm_routed):
    """A gateway to the real server, which notes what is asked and can be made to fail."""
    with gateway(osrm_routed) as running:
        yield running


@pytest.fixture(params=[pytest.param("extract", marks=needs_engine), "url"])
def either(request, town):
    """``[roads]``, with the embedded engine and then with a server."""
    if request.param == "extract":
        return {"extract": str(town.extract)}
    return {"url": request.getfixturevalue("osrm_routed")}


@pytest.fixture(autouse=True)
def _own_user_cache(town, tmp_path, monkeypatch):
    monkeypatch.setattr("dzwp_assets.cli.on_roads.user_cache_path", lambda name: tmp_path / name)
    town.cache(tmp_path / "dzwp" / "roads")
