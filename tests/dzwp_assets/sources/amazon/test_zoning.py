import pytest

from solver import InputError


@pytest.fixture
def folder(raw):
    """DLA1 has 2 stops, DLA2 has 9 in two far groups, DLA3 has 4, and DSE1 has 20."""

    def stops(number):
        return {f"S{index}": [1] for index in range(number)}

    raw.add("south", stops(3), "DLA2", lat=35).add("north", stops(6), "DLA2", lat=36)
    return raw.add("third", stops(4), "DLA3").add("seattle", stops(20), "DSE1", lat=47).write()


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"zones": 2}, ["DLA2-1", "DLA3-1"]),
        ({"zones": 3}, ["DLA1-1", "DLA2-1", "DLA3-1"]),
        ({"zones": 5}, ["DLA1-1", "DLA2-1", "DLA2-2", "DLA2-3", "DLA3-1"]),
        ({"zones": 2, "stations": ["DSE1", "DLA1"]}, ["DLA1-1", "DSE1-1"]),
    ],
)
def test_zones_go_one_each_to_the_largest_then_by_stops(folder, open_source, settings, names):
    assert [zone.name for zone in open_source(folder, **settings).zones()] == names


def test_zones_are_clusters_numbered_from_the_largest(folder, open_source):
    first, second = open_source(folder, zones=2, stations=["DLA2"]).zones()
    assert (first.centre[0], second.centre[0]) == (36.0035, 35.002)
    assert first.depot == second.depot


def test_without_los_angeles_all_stations_are_used(raw, open_source):
    raw.routes["RouteID_0123456789"]["station_code"] = "DBO1"
    source = open_source(raw.add("other", {"AA": [1]}, "DSE1").write(), zones=2)
    assert [zone.name for zone in source.zones()] == ["DBO1-1", "DSE1-1"]


def test_there_can_be_a_zone_for_every_address_and_no_more(folder, open_source):
    assert len(open_source(folder, zones=15).zones()) == 15
    with pytest.raises(InputError, match=r"simulation\.zones: 16 zones .* have 15"):
        open_source(folder, zones=16).zones()


def test_an_unknown_station_is_named_beside_the_known(folder, open_source):
    with pytest.raises(InputError, match=r"DLA9; the stations are DLA1, DLA2, DLA3, DSE1"):
        open_source(folder, stations=["DLA9"]).zones()


def test_a_station_needs_a_depot(raw, open_source):
    del raw.routes["RouteID_0123456789"]["stops"]["ZZ"]
    with pytest.raises(InputError, match="no route of DLA1 has a stop of type Station"):
        open_source(raw.write()).zones()
