import json
from collections import Counter
from datetime import date, time

import polars as pl
import pytest

from dzwp_assets.sources.source import ORDERS, SIGN_UPS
from dzwp_assets.workspace.calendar import Calendar


@pytest.fixture(scope="module")
def orders(sample, waves):
    return pl.concat(sample.orders(wave).with_columns(start=wave.starts_at) for wave in waves)


@pytest.fixture(scope="module")
def sign_ups(sample, waves):
    """As the studies have them."""
    crew = sample.with_one_crew()
    return pl.concat(crew.sign_ups(wave).with_columns(start=wave.starts_at) for wave in waves)


def first_fit_carries(sizes, capacities):
    rooms = list(capacities)
    for size in sorted(sizes, reverse=True):
        vehicle = next((index for index, room in enumerate(rooms) if room >= size), None)
        if vehicle is None:
            return False
        rooms[vehicle] -= size
    return True


def test_tables_keep_the_contract(sample, wave):
    assert sample.orders(wave).schema == ORDERS
    assert sample.sign_ups(wave).schema == SIGN_UPS
    assert sample.faults() == []


def test_the_sample_is_called_synthetic_and_has_the_raw_quirks(sample, sample_cache):
    assert "synthetic" in sample.description
    assert len(sample.zones()) == 5
    routes = (sample_cache / "sample/route_data.json").read_text()
    assert '"zone_id": NaN' in routes
    assert '"NA": {' in routes
    by_stop, *_ = json.loads((sample_cache / "sample/package_data.json").read_text()).values()
    assert max(Counter(key for packages in by_stop.values() for key in packages).values()) == 2


def test_orders_are_unique_and_placed_before_their_wave(orders):
    assert orders["order_id"].is_unique().all()
    assert (orders["placed_at"] < orders["start"]).all()


def test_zones_range_from_quiet_to_busy_within_the_bounds(orders):
    counts = orders.group_by("zone", "start").len()
    assert counts["len"].is_between(50, 150).all()
    means = counts.group_by("zone").agg(pl.mean("len"))["len"].sort()
    assert means.to_list() == pytest.approx([60, 80, 100, 120, 140], abs=4)


def test_a_wave_is_the_same_alone_and_from_another_folder(raw, open_source, waves, tmp_path):
    """Nor do the order of the routes or their division into files matter."""
    for route in "abc":
        raw.add(route, {f"S{index}": [index] for index in range(40)})
    together = open_source(raw.write(), zones=2)
    for wave in waves[:3]:
        expected = together.orders(wave), together.sign_ups(wave)
    raw.folder, routes = tmp_path / "moved", raw.routes
    for number, route in enumerate(reversed(routes)):
        raw.routes = {route: routes[route]}
        raw.write(str(number))
    alone = open_source(raw.folder, tmp_path / "other", zones=2)
    assert alone.sign_ups(waves[2]).equals(expected[1])
    assert alone.orders(waves[2]).equals(expected[0])
    assert not open_source(raw.folder, zones=2, seed=1).orders(waves[2]).equals(expected[0])


def test_order_ids_stay_unique_on_a_day_of_25_hours(raw, open_source):
    calendar = Calendar(start=date(2026, 11, 1), first_wave=time(0), waves_per_day=24)
    source = open_source(raw.write(), calendar=calendar)
    orders = pl.concat(map(source.orders, calendar.first_waves(27)))
    assert orders["order_id"].n_unique() == 2 * 27


def test_drivers_keep_their_vehicles_and_are_in_one_zone_at_a_time(sign_ups):
    assert not sign_ups.select("start", "driver_id").is_duplicated().any()
    assert not sign_ups.select("zone", "start", "signed_up_at").is_duplicated().any()
    assert (sign_ups["signed_up_at"] < sign_ups["start"]).all()
    fleet = sign_ups.unique(["driver_id", "capacity"])
    assert fleet["driver_id"].is_unique().all()
    assert (fleet["capacity"] == 400).mean() == pytest.approx(0.2, abs=0.03)


def test_in_dispatch_crews_take_turns_six_hours_apart(sample, waves):
    crews = [set(sample.sign_ups(wave)["driver_id"]) for wave in waves[:7]]
    assert [bool(crews[0] & crew) for crew in crews[1:]] == [False] * 5 + [True]


def test_most_drivers_keep_to_one_zone_and_some_cross(sign_ups):
    zones = sign_ups.group_by("driver_id").agg(pl.n_unique("zone"))["zone"]
    assert 0.1 < (zones > 1).mean() < 0.3


def test_a_typical_driver_is_often_near_the_front(orders, sign_ups):
    """Counting only those who must be selected, because the ones before them lack the room."""
    loads = orders.group_by("zone", "start").agg(load=pl.sum("size"))
    ahead = pl.col("capacity").cum_sum() - pl.col("capacity")
    queues = sign_ups.sort("signed_up_at").with_columns(ahead=ahead.over("zone", "start"))
    needed = (pl.col("ahead") < pl.col("load")).sum()
    times = queues.join(loads, ["zone", "start"]).group_by("driver_id").agg(times=needed)
    assert times["times"].median() >= 15


def test_queues_hold_about_three_times_the_load(orders, sign_ups):
    assert sign_ups["capacity"].sum() / orders["size"].sum() == pytest.approx(3.2, abs=0.2)


@pytest.mark.parametrize("supply", [0.5, 1, 2])
def test_queues_carry_large_orders_though_large_vehicles_are_rare(raw, open_source, waves, supply):
    """With a supply of 2, the first half of the queue is enough."""
    raw.add("large", {f"S{index}": [30 + 20 * index] for index in range(20)})
    vehicles = [{"capacity": 200, "share": 0.99}, {"capacity": 400, "share": 0.01}]
    source = open_source(raw.write(), zones=2, supply=supply, vehicles=vehicles)
    for wave in waves[:5]:
        orders, sign_ups = source.orders(wave), source.sign_ups(wave).sort("signed_up_at")
        assert sign_ups["driver_id"].is_unique().all()
        for zone in source.zones():
            queue = sign_ups.filter(zone=zone.name)["capacity"]
            sizes = orders.filter(pl.col("refusal").is_null(), zone=zone.name)["size"]
            assert first_fit_carries(sizes, queue[: len(queue) // max(1, supply)])


def test_nobody_signs_up_where_nothing_can_be_carried(raw, open_source, wave):
    source = open_source(raw.write(), vehicles=[{"capacity": 0.5, "share": 1}])
    assert source.orders(wave)["refusal"].count() == 3
    assert source.sign_ups(wave).equals(SIGN_UPS.to_frame())
