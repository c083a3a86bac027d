"""This benchmark is the sweep from which carry-over's default weight and window were chosen.

Drivers are selected once, by dispatch. Each setting then replays the horizon in memory, with short
searches that all start from the same well-searched cheapest plans.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Annotated, NamedTuple

import polars as pl
import typer
from rich.console import Console
from rich.progress import track

import solver
from benchmarks.support.shared_data import LOS_ANGELES, shared_folder
from benchmarks.support.tables import print_table
from dzwp_assets.planning.inputs import InputBuilder, WaveInputs
from dzwp_assets.planning.plan_wave import select_wave
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.sources.amazon.source import AmazonSource
from dzwp_assets.sources.opening import open_source
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.store.store import Store

_CHEAPEST_EFFORT = 0.2
_REPLAY_EFFORT = 0.04
# Not the default seed, so that the study reports on waves that the defaults were not chosen on.
_SIMULATION_SEED = 1


class Setting(NamedTuple):
    """A setting is one combination of budget, weight and window in the sweep."""

    budget: float
    weight: float
    window_days: int


class ZoneWave(NamedTuple):
    """A zone-wave of the horizon has its selected drivers and its cheapest plan."""

    starts_at: datetime
    instance: solver.Instance
    cheapest: solver.Plan


class Figures(NamedTuple):
    """The figures of a setting are its horizon inequity, and its mean cv and cost in a wave."""

    horizon_inequity: float
    wave_inequity: float
    cost: float


# For each budget, weight 0 comes first: the others are compared with it.
SETTINGS = [
    Setting(*values)
    for values in (
        *product([0.025], [0, 0.1, 0.25, 0.5, 1], [14]),
        *product([0.025], [0.25, 0.5], [7, 3]),
        *product([0.005], [0, 0.1, 0.25, 0.5, 1], [14]),
    )
]


def horizon(root: Path, waves: int) -> Iterator[ZoneWave]:
    """Yield the zone-waves of the first ``waves`` waves in Los Angeles, in order of time."""
    settings = Settings.model_validate(
        {
            "calendar": {"start": "2026-01-05"},
            "source": {"kind": "amazon", "folder": shared_folder(LOS_ANGELES)},
            "simulation": {"seed": _SIMULATION_SEED},
        }
    )
    workspace = Workspace(root, settings, Store(root))
    source = open_source(workspace)
    assert isinstance(source, AmazonSource)
    # As in the studies: one crew, and zone-waves that are independent. No order has to wait.
    builder = InputBuilder(settings, source.with_one_crew(), Scenario("sweep"))
    for wave in settings.calendar.first_waves(waves):
        for task in select_wave(_inputs(builder, wave))[1].values():
            instance = task.instance
            frontier = solver.solve(instance, effort=_CHEAPEST_EFFORT, starts=[task.start])
            yield ZoneWave(wave.starts_at, instance, frontier.cheapest)


def _inputs(builder: InputBuilder, wave: Wave) -> WaveInputs:
    placed = builder.source.orders(wave).with_columns(first_wave=pl.lit(wave.key), version=None)
    orders = builder.orders(wave, placed.sort("placed_at", "order_id").iter_rows(named=True))
    zone_waves = (builder.zone_wave(wave, zone) for zone in builder.source.zones())
    queue = builder.queue(wave)
    return WaveInputs(
        wave, [builder.zone_inputs(wave, z, orders, queue, ()) for z in zone_waves], {}
    )


def replay(zone_waves: Sequence[ZoneWave], setting: Setting) -> Figures:
    """Plan the horizon with one setting, carry the balances forward, and return its figures."""
    driven: dict[str, dict[datetime, float]] = defaultdict(dict)
    inequities, costs = [], []
    for starts_at, instance, cheapest in zone_waves:
        since = starts_at - timedelta(setting.window_days)
        fleet = tuple(
            d.model_copy(update={"balance": _balance(driven[d.id], since)})
            for d in instance.drivers
        )
        carrying = instance.model_copy(update={"drivers": fleet, "carry_over": setting.weight})
        frontier = solver.solve(carrying, effort=_REPLAY_EFFORT, starts=[cheapest])
        plan = frontier.within_budget(setting.budget)
        profits = [work.adjusted_profit for work in plan.workloads]
        for driver, profit in zip(fleet, profits, strict=True):
            driven[driver.id][starts_at] = profit / fmean(profits)
        inequities.append(float(solver.inequity(profits)))
        costs.append(plan.cost)
    means = [fmean(shares.values()) for shares in driven.values()]
    return Figures(float(solver.inequity(means)), fmean(inequities), fmean(costs))


def _balance(shares: dict[datetime, float], since: datetime) -> float:
    return sum(share - 1 for moment, share in shares.items() if moment >= since)


def main(waves: Annotated[int, typer.Option(min=1, help="Waves in the horizon.")] = 100) -> None:
    """Compare carry-over's weights and windows."""
    with tempfile.TemporaryDirectory() as folder:
        zone_waves = list(horizon(Path(folder), waves))
    rows = []
    for setting in track(SETTINGS, "Replaying", console=Console(stderr=True), transient=True):
        figures = replay(zone_waves, setting)
        if not setting.weight:
            without = figures
        cells = [f"{f:.4g} (×{f / plain:.3f})" for f, plain in zip(figures, without, strict=True)]
        rows.append([f"{setting.budget:.1%}", f"{setting.weight:g}", setting.window_days, *cells])
    print_table(
        f"**Carry-over** on {len(zone_waves)} Los Angeles zone-waves, packages imputed. "
        "× is against weight 0",
        ["budget", "weight", "window, days", "horizon inequity", "within-wave cv", "cost"],
        rows,
    )
