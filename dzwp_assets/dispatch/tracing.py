"""What maps need, stored with the plans: the lines that routes follow, and the streets around."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress

import polars as pl
from numpy.typing import NDArray

from dzwp_assets.dispatch.rows import Leg, Rows
from dzwp_assets.roads.network import Roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from warehouse.route_map import LegEnds, paths_along, route_legs, route_map
from warehouse.schema import table_schemas
from warehouse.store.revisions import Revision
from warehouse.store.store import Store
from warehouse.streets import cell_bounds, cells_of

_log = logging.getLogger("dzwp")


class Tracer:
    def __init__(self, roads: Roads | None, settings: Settings) -> None:
        self._roads, self._settings = roads, settings
        self._cells: set[int] = set()

    def traced(self, zones: Sequence[Rows]) -> list[Rows]:
        """With the path of each leg of the cheapest plan and of the dispatched one."""
        return [self._trace(self._roads, z) if self._roads and z.legs else z for z in zones]

    def with_paths(self, zone: Rows, legs: Sequence[Leg]) -> list[Leg]:
        """Single legs. One that cannot be traced is drawn straight, and its map says so."""
        [terms], traced = zone.zone_waves, list(legs)
        places: dict[str | None, tuple[float, float]] = {None: (terms.depot_lat, terms.depot_lng)}
        places |= {order.order_id: (order.lat, order.lng) for order in zone.orders}
        with suppress(RoadsUnavailable, InputError):
            for n, leg in enumerate(legs if self._roads else ()):
                assert self._roads
                ends = [places[leg.from_order], places[leg.to_order]]
                [line] = self._roads.path(ends, self._settings.terms(terms.zone).profile)
                traced[n] = leg._replace(path=line[:, ::-1].tolist())
        return traced

    def new_streets(self, store: Store) -> Iterator[Revision]:
        """The cells around what was traced, written unless the store has them of this map."""
        if not (self._roads and self._cells and (digest := self._roads.extract_digest())):
            return
        current, kind = store.current().revisions, table_schemas()["streets"]["path"]
        for cell in sorted(self._cells):
            slot = f"streets/{cell}"
            if (old := current.get(slot)) is None or old.inputs != digest:
                lines = [line[:, ::-1].tolist() for line in self._roads.streets(cell_bounds(cell))]
                new = Revision(slot, revision=old.revision if old else 0, part=cell, inputs=digest)
                yield store.write(new, {"streets": pl.DataFrame({"path": lines}, {"path": kind})})

    def _trace(self, roads: Roads, zone: Rows) -> Rows:
        [terms] = zone.zone_waves
        paths: dict[LegEnds, NDArray] = {}
        depot, profile = (
            (terms.depot_lat, terms.depot_lng),
            self._settings.terms(terms.zone).profile,
        )
        places = {o.order_id: (o.lat, o.lng) for o in zone.orders if o.status == "planned"}
        shown = {tuple(a.order_ids) for a in zone.allocations if a.dispatched or not a.budget}
        try:
            for route in sorted(shown):
                ends = route_legs(route, terms.return_to_depot)
                lines = roads.path(
                    [depot, *(places[id_] if id_ else depot for _, id_ in ends)], profile
                )
                paths.update(zip(ends, (line[:, ::-1] for line in lines), strict=True))
        except (RoadsUnavailable, InputError) as error:
            # The km are the roads' all the same, so drivers need not wait for a picture.
            _log.warning("%s; some legs in %s are drawn as straight lines", error, terms.zone)
        stops = pl.DataFrame(
            [(id_, *place) for id_, place in places.items()],
            ["order_id", "lat", "lng"],
            orient="row",
        )
        self._cells |= cells_of(route_map(*depot, stops, paths).bounds)
        for route in shown:  # a driver's own map can reach beyond the zone's
            own = stops.filter(pl.col("order_id").is_in(route))
            self._cells |= cells_of(route_map(*depot, own, paths_along(paths, route)).bounds)
        legs = [
            leg._replace(path=paths[key].tolist())
            if (key := (leg.from_order, leg.to_order)) in paths
            else leg
            for leg in zone.legs
        ]
        return zone._replace(legs=legs)
