"""Following the day: bringing each wave's events, and the rest of its queue, to ``amend``."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import polars as pl

from dzwp_assets.dispatch.amending import amend
from dzwp_assets.dispatch.attempts import News, tries_of
from dzwp_assets.dispatch.events import Attempt, Event, Events
from dzwp_assets.dispatch.fates import fates_in
from dzwp_assets.dispatch.gathering import Gatherer
from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.dispatch.inputs import WaveInputs
from dzwp_assets.dispatch.measuring import Measurer
from dzwp_assets.dispatch.retrying import agrees
from dzwp_assets.dispatch.rows import Order, Rows, ZoneWave, with_zones, zone_rows
from dzwp_assets.dispatch.tracing import Tracer
from dzwp_assets.dispatch.trips import Trip
from dzwp_assets.workspace.calendar import Wave
from warehouse.store.outlines import has_hash, order_hash
from warehouse.versions import Tables

_MOST_RETURNS = 8  # to one wave in a run, so that no tangle of events can keep it from ending

# By wave: its zones with the rows of some orders only, and who dropped out.
_Excerpts = dict[Wave, tuple[list[Rows], dict[str, Event]]]


def _sent(fates: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Each event, with the start of each wave that has sent its order out."""
    sent = fates.lazy().filter("was_sent").join(events.lazy(), "key_hash")
    return sent.select("key_hash", "starts_at", "entry").collect()


def _attempts(excerpts: _Excerpts, but: Wave) -> dict[str, list[Attempt]]:
    found: dict[str, list[Attempt]] = defaultdict(list)
    for wave, (zones, drop_outs) in excerpts.items():
        for zone in zones if wave != but else ():
            for order_id, tries in tries_of(zone, drop_outs).items():
                found[order_id] += [attempt for _, attempt in tries]
    return found


class Follower:
    """An order's events are shared out among all its attempts, so its waves have to agree."""

    def __init__(
        self, events: Events, history: WaveHistory, fates: pl.DataFrame, dropped: Iterable[int]
    ) -> None:
        """``dropped`` are the orders of waves that the calendar no longer has."""
        self._events, self._history = events, history
        # Which waves have had each order that has an event: as stored, and as this run plans them.
        self._stored = _sent(fates, events.of_orders)
        self._planned: dict[datetime, pl.DataFrame] = {}
        self._last_entries = events.last_entries(self._stored)
        self._contradicted: set[datetime] = set()
        self._returns: Counter[Wave] = Counter()
        # A row that no longer says "cancelled" takes an event away, and leaves no new one.
        cancelled = events.about(fates.filter("was_cancelled")["key_hash"])["key_hash"]
        self._in_doubt = {*cancelled} - {*events.closed(cancelled)["key_hash"]} | {*dropped}
        self.contradicted()

    def has_news(self, start: datetime) -> bool:
        """Whether a stored wave has events that it has not taken in, or has taken wrongly."""
        heard = self._history.revisions[start].heard
        is_behind = self._last_entries.get(start, -1) > (-1 if heard is None else heard)
        return is_behind or start in self._contradicted

    def contradicted(self) -> list[Wave]:
        """The waves that those revised since the last call have put in the wrong."""
        orders, self._in_doubt = pl.Series(list(self._in_doubt), dtype=pl.UInt64), set()
        if orders.is_empty():
            return []
        excerpts, found = self._excerpts(self._everywhere(orders)), []
        of_orders = self._events.by_order(orders)
        for wave, (zones, drop_outs) in excerpts.items():
            if self.has_news(wave.starts_at) or self._returns[wave] >= _MOST_RETURNS:
                continue
            news = News(of_orders, drop_outs, _attempts(excerpts, but=wave))
            if not all(agrees(zone, news) for zone in zones):
                found.append(wave)
        self._returns.update(found)
        self._contradicted.update(wave.starts_at for wave in found)
        return found

    def amended(self, tables: Tables, depot: "WaveDepot") -> tuple[Tables, int | None]:
        """The wave's tables as its events leave them, and the last entry among those."""
        wave, start = depot.wave, depot.wave.starts_at
        fates = fates_in(tables["orders"], start)
        had = self._planned.get(start, self._stored.filter(starts_at=start))
        sent = self._planned[start] = _sent(fates, self._events.about(fates["key_hash"]))
        others = self._everywhere(pl.concat([had, sent])["key_hash"])
        others = others.filter(pl.col("starts_at") != start)
        self._in_doubt.update(others["key_hash"])
        self._contradicted.discard(start)
        self._last_entries.pop(start, None)
        heard = self._events.last_entries(sent).get(start)
        if heard is None:
            return tables, None
        of_orders = self._events.by_order(sent["key_hash"])
        drop_outs = self._drop_outs(start, tables["drivers"])
        news = News(of_orders, drop_outs, _attempts(self._excerpts(others), but=wave))
        with_events = tables["orders"].filter(pl.col("order_id").is_in(list(of_orders)))
        left = tables["drivers"].filter("selected", pl.col("driver_id").is_in(list(drop_outs)))
        planned = set(tables["zone_waves"].filter(status="planned")["zone"])
        touched = planned & {*with_events["zone"], *left["zone"]}
        depot.history = self._history.with_guess(wave, tables)
        zones = [amend(zone_rows(tables, zone), news, depot) for zone in sorted(touched)]
        every = {zone for rows in tables.values() for zone in rows["zone"].unique()}
        return with_zones(tables, every - touched, zones), heard

    def _everywhere(self, orders: pl.Series) -> pl.DataFrame:
        is_theirs = has_hash("key_hash", orders)
        stored = self._stored.filter(is_theirs).filter(~pl.col("starts_at").is_in([*self._planned]))
        return pl.concat([stored, *(sent.filter(is_theirs) for sent in self._planned.values())])

    def _drop_outs(self, start: datetime, drivers: pl.DataFrame) -> dict[str, Event]:
        return self._events.drop_outs(start, dict(drivers["driver_id", "signed_up_at"].rows()))

    def _excerpts(self, sent: pl.DataFrame) -> _Excerpts:
        found: _Excerpts = {}
        starts, is_theirs = set(sent["starts_at"]), order_hash().is_in(sent["key_hash"].implode())
        for wave in (wave for wave in self._history.waves if wave.starts_at in starts):
            tables = {name: self._history.table(wave, name) for name in ("zone_waves", "drivers")}
            for name in "orders", "route_stops", "outcomes":
                tables[name] = self._history.table(wave, name).filter(is_theirs)
            zones = [zone_rows(tables, zone) for zone in sorted(set(tables["orders"]["zone"]))]
            found[wave] = zones, self._drop_outs(wave.starts_at, tables["drivers"])
        return found


@dataclass
class WaveDepot:
    """The ``Depot`` of a wave's zones."""

    wave: Wave
    history: WaveHistory
    gatherer: Gatherer
    measurer: Measurer
    tracer: Tracer
    plan: Callable[[WaveInputs], list[Rows]]
    called_at: list[datetime] = field(default_factory=list)  # of those who took over

    def call_time(self, dropped_at: datetime) -> datetime | None:
        """Now. Once the day is over, only a person who names the wave can fill in its past."""
        now, start, calendar = (
            self.gatherer.now,
            self.wave.starts_at,
            self.gatherer.settings.calendar,
        )
        is_past = self.wave.day < calendar.day_of(now - timedelta(minutes=calendar.wave_minutes))
        if not is_past:
            return max(now, start, dropped_at)
        return max(start, dropped_at) if start in self.gatherer.by_name else None

    def take_over(self, zone: Rows, orders: list[Order], at: datetime) -> Rows:
        on_roads = zone.zone_waves[0].road_map is not None
        gatherer = self.gatherer if on_roads else replace(self.gatherer, roads=None)
        inputs = gatherer.standby(self.wave, self.history, zone, orders, at)
        [relief] = self.plan(self.measurer.on_roads(inputs) if on_roads else inputs)
        self.called_at += [at] * bool(relief.allocations)
        return relief

    def with_legs(self, zone: Rows, route: Sequence[str]) -> Rows:
        if not (route and zone.zone_waves[0].road_map):
            return zone
        terms, new = self.measurer.missing_legs(zone, route)
        return zone._replace(
            zone_waves=[terms], legs=[*zone.legs, *self.tracer.with_paths(zone, new)]
        )

    def minutes_back(self, trip: Trip, to: ZoneWave) -> float:
        return self.measurer.drive(trip, to)
