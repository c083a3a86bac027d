"""This module traces the lines that routes follow, and finds the streets around them, for maps."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import polars as pl

from dzwp_assets.planning.travel import road_profile
from dzwp_assets.roads.network import Roads
from dzwp_assets.roads.router import RoadsUnavailable, TracedLeg
from dzwp_assets.workspace.settings import Profile, Settings
from solver import InputError
from warehouse.maps.route_map import LegEnds, merged, paths_along, route_legs, route_map
from warehouse.maps.streets import cell_bounds, cells_of
from warehouse.sql.rows import Leg, Order, ZonePlan, ZoneWave
from warehouse.sql.schema import Tables, table_schemas

_log = logging.getLogger("dzwp")


class RoadPaths:
    """This class traces routes on the roads, and records which cells of the map they reach."""

    def __init__(self, roads: Roads | None, settings: Settings) -> None:
        self._roads, self._settings = roads, settings
        self._cells: set[int] = set()

    def traced(self, zones: Sequence[ZonePlan]) -> list[ZonePlan]:
        """Add the path and ferries of each leg of the cheapest plan and the dispatched one."""
        return [self._trace(self._roads, z) if self._roads and z.legs else z for z in zones]

    def with_paths(
        self, terms: ZoneWave, orders: Sequence[Order], legs: Sequence[Leg]
    ) -> list[Leg]:
        """Trace single legs. One that cannot be traced is drawn straight, and its map says so."""
        traced = list(legs)
        places: dict[str | None, tuple[float, float]] = {None: (terms.depot_lat, terms.depot_lng)}
        places |= {order.order_id: (order.lat, order.lng) for order in orders}
        with suppress(RoadsUnavailable, InputError):
            for n, leg in enumerate(legs if self._roads else ()):
                assert self._roads
                ends = [places[leg.from_order], places[leg.to_order]]
                [own] = self._roads.trace(ends, road_profile(self._settings, terms, leg.mode))
                traced[n] = _with_trace(leg, own)
        return traced

    def new_streets(self, known: Mapping[str, str | None]) -> Iterator[tuple[str, Tables, str]]:
        """Yield the slot, the table and the map's digest of each cell around what was traced.

        ``known`` has the digest of each slot that is stored. Those of this map are left out.
        """
        if not (self._roads and self._cells and (digest := self._roads.extract_digest())):
            return
        kind = table_schemas()["streets"]["path"]
        for cell in sorted(self._cells):
            if known.get(slot := f"streets/{cell}") != digest:
                lines = [line[:, ::-1].tolist() for line in self._roads.streets(cell_bounds(cell))]
                yield slot, {"streets": pl.DataFrame({"path": lines}, {"path": kind})}, digest

    def _trace(self, roads: Roads, zone_plan: ZonePlan) -> ZonePlan:
        [terms] = zone_plan.zone_waves
        traces: dict[Profile, dict[LegEnds, TracedLeg]] = defaultdict(dict)
        depot = terms.depot_lat, terms.depot_lng
        profile_of = partial(road_profile, self._settings, terms)
        profiles = {driver.driver_id: profile_of(driver.mode) for driver in zone_plan.drivers}
        places = {o.order_id: (o.lat, o.lng) for o in zone_plan.orders if o.status == "planned"}
        drawn = (a for a in zone_plan.allocations if a.dispatched or not a.budget)
        shown = sorted({(profiles[a.driver_id], tuple(a.order_ids)) for a in drawn})
        try:
            for profile, route in shown:
                ends = route_legs(route, terms.return_to_depot)
                traced = roads.trace(
                    [depot, *(places[id_] if id_ else depot for _, id_ in ends)], profile
                )
                traces[profile].update(zip(ends, traced, strict=True))
        except (RoadsUnavailable, InputError) as error:
            # The km were measured on roads already, so a missing line must not delay dispatch.
            _log.warning("%s; some legs in %s are drawn as straight lines", error, terms.zone)
        paths = {
            profile: {ends: trace.line[:, ::-1] for ends, trace in traces[profile].items()}
            for profile in {profile for profile, _ in shown}
        }
        stops = pl.DataFrame(
            [(id_, *place) for id_, place in places.items()],
            ["order_id", "lat", "lng"],
            orient="row",
        )
        self._cells |= cells_of(route_map(*depot, stops, merged(paths)).bounds)
        for profile, route in shown:  # a driver's own map can reach beyond the zone's
            own = stops.filter(pl.col("order_id").is_in(route))
            along = paths_along(paths[profile], route)
            self._cells |= cells_of(route_map(*depot, own, along).bounds)
        legs = [
            _with_trace(leg, trace)
            if (trace := traces[profile_of(leg.mode)].get((leg.from_order, leg.to_order)))
            else leg
            for leg in zone_plan.legs
        ]
        return zone_plan._replace(legs=legs)


def _with_trace(leg: Leg, trace: TracedLeg) -> Leg:
    path = trace.line[:, ::-1].tolist()
    return leg._replace(path=path, ferry=trace.ferry, ferry_km=trace.ferry_km)
