"""The replay study compares each station's day in Amazon's files with dzwp's plans for it."""

import threading
from dataclasses import dataclass, field

import polars as pl

import solver
from dzwp_assets.planning.progress import Progress, Share
from dzwp_assets.planning.replay import PastWave, replay_tables, replay_wave
from dzwp_assets.sources.amazon.driven import driven_stops
from dzwp_assets.sources.amazon.source import AmazonSource
from dzwp_assets.sources.opening import open_source
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.lab import Lab
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import DispatchSettings
from warehouse.sql.schema import Tables
from warehouse.store.bundles import Bundle
from warehouse.studies.replay import ReplayTables, findings

_QUICK_DAYS, _QUICK_ROUTES, _QUICK_STOPS, _QUICK_EFFORT = 3, 4, 30, 0.2
_RATES = ("pay_rate", "cost_per_km", "detour_factor", "speed_kmh", "speed_gain")
TABLES = tuple(f"replay_{name}" for name in ReplayTables._fields)


@dataclass(frozen=True)
class _Day:
    """A day holds one station's routes on one date, as the case of a trial."""

    past: PastWave = field(compare=False, repr=False)
    name: str
    routes: str = field(compare=False)  # A cached result is keyed by the ``repr``.

    @property
    def instance(self) -> solver.Instance:
        return self.past.instance

    @property
    def orders(self) -> int:
        return len(self.instance.orders)


@dataclass(frozen=True)
class _Replay:
    """This trial replays one day, and returns that day's rows of the study's tables."""

    case: _Day
    effort: float
    seed: int

    def run(self, stop: threading.Event) -> Bundle:
        replayed = replay_wave(self.case.past, stop=stop, effort=self.effort, seed=self.seed)
        return Bundle(dict(zip(TABLES, replay_tables(replayed), strict=True)))


def run(workspace: Workspace, quick: bool, progress: Progress, share: Share) -> Tables:
    """Replay each station's day that has several routes."""
    if not isinstance(source := open_source(workspace), AmazonSource):
        raise solver.InputError("this study is of Amazon's files; for your own, see `dzwp replay`")
    lab, stops = Lab(workspace, quick, progress, share), driven_stops(source.files())
    days = [day for day in stops.partition_by("station", "day") if day["route"].n_unique() > 1]
    if not days:
        raise solver.InputError("there is nothing to replay: no station has two routes on one day")
    days = [_cut_short(day) for day in days[:_QUICK_DAYS]] if quick else days
    pasts = (_past_wave(day, workspace.settings.dispatch) for day in days)
    cases = (_Day(p, f"{p.zone} {p.wave}", repr((p.routes, p.unordered))) for p in pasts)
    effort = lab.search.effort * (_QUICK_EFFORT if quick else 1)
    results = lab.run("Replaying", (_Replay(case, effort, lab.search.seed) for case in cases))
    labels = {"effort": effort, "source": source.description.partition(";")[0]}
    return {
        name: lab.table(
            name, (row | labels for own in results.values() for row in own.tables[name].to_dicts())
        )
        for name in TABLES
    }


def _cut_short(day: pl.DataFrame) -> pl.DataFrame:
    """Keep the first stops of a day's first routes, and their depots."""
    is_early = pl.int_range(pl.len()).over("route") < _QUICK_STOPS
    is_first = pl.col("route").rank("dense") <= _QUICK_ROUTES
    return day.filter(is_first, is_early | (pl.col("type") == "Station"))


def _past_wave(day: pl.DataFrame, terms: DispatchSettings) -> PastWave:
    [(station, date)], depots = day["station", "day"].head(1).rows(), day.filter(type="Station")
    if depots.is_empty():
        raise solver.InputError(f"station {station} has no place on {date}")
    van = pl.col("route").str.strip_prefix("RouteID_")
    stops = day.filter(type="Dropoff").with_columns(van=van, id=van + "-" + pl.col("stop"))
    vans = stops.group_by("van", maintain_order=True).agg(
        "id", pl.col("capacity").first(), pl.col("turn").has_nulls()
    )
    columns = terms.columns()
    document = {name: columns[name] for name in _RATES} | {
        "depot": depots["lat", "lng"].row(0, named=True),
        "orders": stops["id", "lat", "lng", "size", "service_minutes"].to_dicts(),
        "drivers": vans.select("capacity", id="van").to_dicts(),
        "return_to_depot": True,
    }
    instance = solver.Instance.from_dict(document, f"{station} {date}")
    routes, unordered = dict(vans["van", "id"].rows()), tuple(vans.filter("turn")["van"])
    return PastWave(station, date, instance, routes, unordered)


STUDY = Study(
    name="replay",
    question="What would dzwp have saved, and evened out, on routes that were really driven?",
    tables=TABLES,
    run=run,
    findings=findings,
)
