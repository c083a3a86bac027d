"""Where a courier may stop and drive: bridges, private streets and ferries."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from solver import InputError
from tests.roads import BLOCK_KM, DEPOT, Town, corner, needs_engine, routed, write_ways
from tests.support import WAVES, configure, drop, orders, plan, rows, sign_ups

STREET = {"highway": "residential"}
# Each is a dead end of five blocks, south from the high street. The flags are for car and bicycle.
DEAD_ENDS = [
    ({"highway": "pedestrian", "motor_vehicle": "delivery"}, True, True),
    (
        {"highway": "pedestrian", "motor_vehicle:conditional": "delivery @ (06:00-11:00)"},
        True,
        True,
    ),
    ({"highway": "pedestrian", "access": "delivery"}, True, True),
    (STREET | {"access": "private"}, True, True),
    (STREET | {"vehicle": "delivery;residents"}, True, True),
    (STREET | {"access": "no", "motor_vehicle": "delivery"}, True, True),
    (STREET | {"access": "no", "access:conditional": "delivery @ (Mo-Fr)"}, True, True),
    ({"highway": "service", "access": "private"}, True, True),
    ({"highway": "footway", "access": "private"}, False, True),
    ({"highway": "pedestrian"}, False, True),
    (STREET | {"access": "private", "bicycle": "no"}, True, False),
    (STREET | {"access": "no"}, False, False),
]
NORTH_BANK = [corner(10, east) for east in (0, 6, 12, 18, 24, 30)]
ISLAND = corner(30, 2)
SHORES = [DEPOT, corner(0, 9), corner(0, 27), *NORTH_BANK, ISLAND]


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    """A high street, a north bank that has a ferry and a far bridge, and an island beyond it."""
    ferry = {"route": "ferry", "motor_vehicle": "yes", "bicycle": "yes"}
    ways = [
        *(([(0, west), (0, east)], STREET) for west, east in pairwise(range(-12, 37, 3))),
        *(([(10, west), (10, east)], STREET) for west, east in pairwise(range(0, 37, 3))),
        *(([(0, 3 * n), (-0.2, 3 * n), (-5, 3 * n)], t[0]) for n, t in enumerate(DEAD_ENDS)),
        ([(0, 0), (10, 0)], ferry | {"name": "Old Ferry", "duration": "00:04"}),
        ([(0, 36), (10, 36)], STREET | {"bridge": "yes"}),
        ([(10, 0), (30, 0)], ferry | {"duration": "00:10"}),
        ([(30, 0), (30, 4)], STREET),
        ([(0, -12), (0.3, -12), (0.3, -1)], {"highway": "primary", "bridge": "viaduct"}),
        # A loop that a private street cuts short.
        ([(0, -12), (-5, -12), (-5, -9), (-5, -6)], STREET),
        ([(0, -6), (-5, -6)], STREET | {"access": "private"}),
    ]
    gate = {(-0.2, 9): {"barrier": "gate", "access": "private"}}
    extract = write_ways(tmp_path_factory.mktemp("port") / "port.osm.pbf", ways, gate)
    return Town(extract, tmp_path_factory.mktemp("graphs"))


@needs_engine
@pytest.mark.parametrize("profile", ["car", "bicycle"])
def test_a_stop_below_a_viaduct_is_served_from_the_street(port, tmp_path, profile):
    legs = port.roads(tmp_path).legs([DEPOT, corner(0.3, -2)], profile)
    assert legs.km[0, 1] == pytest.approx(2 * BLOCK_KM[1], abs=0.02)


@needs_engine
@pytest.mark.parametrize(("profile", "column"), [("car", 1), ("bicycle", 2)])
def test_private_and_delivery_streets_are_open_but_no_short_cut(port, tmp_path, profile, column):
    stops = [corner(-5, 3 * n) for n in range(len(DEAD_ENDS))]
    legs = port.roads(tmp_path).legs([DEPOT, *stops, corner(-5, -9)], profile)
    served = [row not in legs.refusals for row in range(1, len(stops) + 1)]
    assert served == [dead_end[column] for dead_end in DEAD_ENDS]
    assert legs.km[0, -1] == pytest.approx(15 * BLOCK_KM[1] + 5 * BLOCK_KM[0], abs=0.05)


@pytest.mark.parametrize(
    ("profile", "source"),
    [
        *(pytest.param(profile, "extract", marks=needs_engine) for profile in ("car", "bicycle")),
        ("car", "stock server"),
        ("bicycle", "own server"),
    ],
)
def test_each_legs_km_are_those_of_its_line_less_its_ferries(port, tmp_path, profile, source):
    def check(**how):
        roads = port.roads(tmp_path, **how)
        legs = roads.legs(SHORES, profile)
        for ends in permutations([0, 2, 3, 6, 8, 9], 2):
            [leg] = roads.trace([SHORES[row] for row in ends], profile)
            blocks = np.diff(leg.line, axis=0) / (0.001, 0.002)
            km = np.hypot(*(blocks * BLOCK_KM).T).sum()
            assert legs.km[ends] == pytest.approx(km - (leg.ferry_km or 0), abs=0.03), ends
        assert legs.km[0, -1] == pytest.approx(2 * BLOCK_KM[1], abs=0.01)
        traced = roads.trace([DEPOT, NORTH_BANK[1], ISLAND], profile)
        assert [leg.ferry for leg in traced] == ["Old Ferry", "unnamed ferry"]
        slow = roads.legs(SHORES, profile, speed_kmh=6)
        assert slow.minutes[0, -1] == pytest.approx(14 + 10 * legs.km[0, -1], abs=0.5)

        by_land = port.roads(tmp_path, avoid_ferries=True, **how)
        legs = by_land.legs(SHORES, profile)
        assert list(legs.refusals) == [9] and "only a ferry" in legs.refusals[9].reason
        assert legs.km[0, 3] == pytest.approx(72 * BLOCK_KM[1] + 10 * BLOCK_KM[0], rel=0.01)
        assert by_land.trace([DEPOT, NORTH_BANK[0]], profile)[0].ferry is None
        assert by_land.map_name(profile) != roads.map_name(profile)

    if source == "extract":
        check()
    else:
        with routed(port.extract, tmp_path, profile, own_profile=source == "own server") as url:
            check(url=url)


def test_a_server_that_cannot_avoid_ferries_says_so_and_still_leaves_out_their_km(port, tmp_path):
    with routed(port.extract, tmp_path, "bicycle") as url:
        legs = port.roads(tmp_path, url=url).legs(SHORES, "bicycle")
        assert legs.km[1, -1] == pytest.approx(11 * BLOCK_KM[1], rel=0.01)
        with pytest.raises(InputError, match="cannot avoid ferries"):
            port.roads(tmp_path, url=url, avoid_ferries=True).legs(SHORES, "bicycle")


@needs_engine
def test_a_ferry_is_stored_with_its_leg_and_is_not_refunded(port, inbox):
    port.cache(inbox / "cache" / "roads")
    lat, lng = NORTH_BANK[1]
    over = orders(WAVES[0], [1])[0] | {"lat": lat, "lng": lng}
    drop(inbox, orders=[over], drivers=sign_ups(WAVES[0], [5]))
    sql = "SELECT ferry, ferry_km, mileage FROM legs, dispatched_routes"
    plan(configure(inbox, roads={"extract": str(port.extract)}), WAVES[:1])
    aboard, refund = 10 * BLOCK_KM[0], 0.45 * 6 * BLOCK_KM[1]
    assert rows(inbox, sql) == [pytest.approx(("Old Ferry", aboard, refund), abs=0.01)]
    plan(configure(inbox, roads={"extract": str(port.extract), "avoid_ferries": True}), WAVES[:1])
    refund = 0.45 * (66 * BLOCK_KM[1] + 10 * BLOCK_KM[0])
    assert rows(inbox, sql) == [pytest.approx((None, None, refund), abs=0.03)]
