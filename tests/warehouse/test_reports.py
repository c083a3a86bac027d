from statistics import fmean, median

import pytest

from tests.support import WAVES, at, drop, orders, plan, rows, sign_ups
from warehouse import WarehouseError, figures, reports
from warehouse.reports import read_zone_wave
from warehouse.reports.zone_wave import trade_off


def test_the_horizon_table_is_the_mean_of_each_zones_chosen_waves(published):
    table = reports.horizon_table(waves=WAVES[:2], workspace=published)
    assert len(table) == 2
    for row in table.iter_rows(named=True):
        own = [read_zone_wave(row["zone"], wave, workspace=published) for wave in WAVES[:2]]
        figures_by_wave = {
            "orders": [len(z.orders) for z in own],
            "plans": [len(z.frontiers) for z in own],
            "cheapest_cost": [z.frontiers["cost"].min() for z in own],
            "improvement_10": [z.equity_reports.filter(budget=0.1)["improvement"][0] for z in own],
        }
        for name, values in figures_by_wave.items():
            assert row[name] == pytest.approx(fmean(v for v in values if v is not None))
        drivers = row["low_capacity_drivers"] + row["high_capacity_drivers"]
        assert drivers == fmean(len(z.dispatched) for z in own)


def test_the_typical_zone_wave_is_nearest_the_median_improvement(published):
    sql = "SELECT improvement FROM equity_reports WHERE dispatched AND improvement NOT NULL"
    gains = [gain for (gain,) in rows(published, sql)]
    [own] = read_zone_wave(workspace=published).equity_reports.filter("dispatched")["improvement"]
    nearest = min(abs(gain - median(gains)) for gain in gains)
    assert abs(own - median(gains)) == pytest.approx(nearest)


def test_a_zone_that_has_no_plan_is_named(published):
    with pytest.raises(WarehouseError, match='zone "O\'Hare"'):
        read_zone_wave("O'Hare", workspace=published)


def test_a_frontier_is_drawn_at_the_reported_cost_increase(published):
    zone_wave = read_zone_wave(workspace=published)
    curve = trade_off(zone_wave.frontiers, zone_wave.equity_reports)
    for number, increase in zone_wave.equity_reports.select("plan", "cost_increase").rows():
        assert curve.costs[number] == pytest.approx(100 * increase)


def test_the_routes_figure_has_a_bar_for_each_drivers_adjusted_profit(published):
    zone_wave = read_zone_wave(workspace=published)
    bars = [[bar.get_height() for bar in a.patches] for a in figures.routes_figure(zone_wave).axes]
    plans = zone_wave.cheapest, zone_wave.dispatched
    assert bars[2:] == [plan["adjusted_profit"].to_list() for plan in plans]


def test_after_a_no_show_the_mean_line_is_of_each_plans_own_drivers(inbox):
    wave = WAVES[0]
    drop(inbox, orders=orders(wave, [4, 6]), drivers=sign_ups(wave, [4, 6, 5]))
    plan(inbox, [wave])
    event = {"status": "no_show", "driver_id": "north-d0", "wave": wave, "at": f"{wave[:11]}08:01"}
    drop(inbox, events=[event])
    plan(inbox, [wave], now=at("08:05"))
    zone_wave = read_zone_wave(workspace=inbox)
    plans = zone_wave.cheapest, zone_wave.dispatched
    assert set(plans[0]["driver_id"]) != set(plans[1]["driver_id"])
    means = [axes.lines[0].get_ydata()[0] for axes in figures.routes_figure(zone_wave).axes[2:]]
    assert means == pytest.approx([fmean(own["adjusted_profit"]) for own in plans])
