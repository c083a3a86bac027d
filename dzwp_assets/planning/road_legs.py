"""Putting a wave's inputs on roads. Only a wave that has to be planned asks for legs."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.planning.availability import BusyPeriod, estimated_minutes, still_out
from dzwp_assets.planning.inputs import WaveInputs, ZoneInputs
from dzwp_assets.planning.zone_legs import ZoneLegs
from dzwp_assets.roads.legs import Legs
from dzwp_assets.roads.network import Roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.roads.snapping import DepotError
from dzwp_assets.workspace.settings import Settings
from solver.model.geometry import great_circle_km
from solver.model.instance import MAX_ORDERS
from solver.model.legs import driving_minutes
from warehouse.route_map import route_legs
from warehouse.rows import Driver, Leg, Order, ZoneWave

_log = logging.getLogger("dzwp")


class RoadLegs:
    """Measures legs on the roads. Without a map, it leaves inputs as they are."""

    def __init__(self, roads: Roads | None, settings: Settings) -> None:
        self._roads, self._settings = roads, settings

    def on_roads(self, inputs: WaveInputs) -> WaveInputs:
        """Add each zone's legs to the inputs, and pass over the drivers who are still out."""
        if not self._roads:
            return inputs
        zones = [self._measure_zone(z) if z.zone_wave.road_map else z for z in inputs.zones]
        return replace(inputs, zones=zones, drive=self.drive)

    def missing_legs(
        self, terms: ZoneWave, route: Sequence[Order], known: Sequence[Leg]
    ) -> tuple[ZoneWave, list[Leg]]:
        """Measure a route's legs that are not ``known``. The terms say if they are estimates."""
        ids, have = [order.order_id for order in route], {leg[1:3] for leg in known}
        missing = [ends for ends in route_legs(ids, terms.return_to_depot) if ends not in have]
        if not missing:
            return terms, []
        stops = [(order.lat, order.lng) for order in route]
        try:
            if not self._roads or (legs := self._legs(terms, stops)).refusals:
                raise RoadsUnavailable("The map no longer has a changed route's roads")
            km, minutes = legs.km, legs.minutes
        except (DepotError, RoadsUnavailable) as error:
            terms = terms._replace(road_fault=terms.road_fault or str(error))
            km, minutes = estimated_legs(terms, stops)
        rows = {id_: n for n, id_ in enumerate([None, *ids])}
        cells = {ends: (rows[ends[0]], rows[ends[1]]) for ends in missing}
        return terms, [
            Leg(terms.zone, *e, float(km[c]), float(minutes[c])) for e, c in cells.items()
        ]

    def all_legs(
        self, terms: ZoneWave, orders: Sequence[Order]
    ) -> tuple[ZoneLegs | None, dict[str, str]]:
        """Measure the legs among a few orders, and say which of them are off the road, and how.

        There are no legs where they have to be estimated from straight lines.
        """
        if not (terms.road_map and self._roads):
            return None, {}
        ids = [order.order_id for order in orders]
        try:
            legs = self._legs(terms, [(order.lat, order.lng) for order in orders])
        except (DepotError, RoadsUnavailable):
            return None, {}  # The amended route then says that its legs are estimates.
        off_road = {ids[row - 1]: str(why) for row, why in legs.refusals.items()}
        return None if off_road else ZoneLegs(ids, legs.km, legs.minutes), off_road

    def _measure_zone(self, zone: ZoneInputs) -> ZoneInputs:
        try:
            return self._without_those_out(self._with_legs(zone))
        except DepotError as error:
            return zone._replace(fault=f"zone {zone.zone_wave.zone}: {error}")
        except RoadsUnavailable as error:
            if self._settings.roads.on_failure == "fail":
                raise
            terms = zone.zone_wave._replace(
                road_map=None, time_factor=None, max_snap_metres=None, road_fault=str(error)
            )
            return self._without_those_out(zone._replace(zone_wave=terms))

    def _with_legs(self, zone: ZoneInputs) -> ZoneInputs:
        waiting = [order for order in zone.orders if order.status == "waiting"]
        is_idle = zone.zone_wave.status in ("missed", "closed")
        if not waiting or is_idle or zone.own_orders > MAX_ORDERS:
            return zone
        # By id, so that the same orders find their legs in the cache however they came.
        measured = sorted(waiting[:MAX_ORDERS])
        legs = self._legs(zone.zone_wave, [(order.lat, order.lng) for order in measured])
        left_out = [
            order.postponed("too many orders are waiting") for order in waiting[MAX_ORDERS:]
        ]
        left_out += [
            measured[row - 1].undeliverable(f"it is {why}") for row, why in legs.refusals.items()
        ]
        changed = {order.order_id: order for order in left_out}
        return zone._replace(
            orders=tuple(changed.get(order.order_id, order) for order in zone.orders),
            legs=ZoneLegs([order.order_id for order in measured], legs.km, legs.minutes),
        )

    def _without_those_out(self, zone: ZoneInputs) -> ZoneInputs:
        to, grace = zone.zone_wave, zone.terms.grace_minutes
        back = {period: estimated_minutes(period, to) for period in zone.last_routes}
        if zone.legs:  # otherwise nobody is sent out on roads here
            back = dict(
                zip(zone.last_routes, self._minutes_back(zone.last_routes, to), strict=True)
            )
        last = {period.driver_id: [period] for period in zone.last_routes}

        def reason(d: Driver) -> str | None:
            periods = last.get(d.driver_id, ())
            return d.reason or still_out(d, periods, to, grace, lambda period, _: back[period])

        return zone._replace(queue=tuple(d._replace(reason=reason(d)) for d in zone.queue))

    def _minutes_back(self, periods: Sequence[BusyPeriod], to: ZoneWave) -> list[float]:
        """Measure each drive to the depot. It is an estimate where no road leads there."""
        minutes = [estimated_minutes(period, to) for period in periods]
        if periods and to.road_map and self._roads:
            legs = self._legs(to, [period.last_stop for period in periods])
            for row in legs.good[1:]:
                minutes[row - 1] = float(legs.minutes[row, 0])
        return minutes

    def drive(self, period: BusyPeriod, to: ZoneWave) -> float:
        """Return the minutes from a route's last stop to a zone-wave's depot."""
        try:
            return self._minutes_back([period], to)[0]
        except (DepotError, RoadsUnavailable) as error:
            _log.warning("%s; the way back of driver %r is an estimate", error, period.driver_id)
            return estimated_minutes(period, to)

    def _legs(self, zone_wave: ZoneWave, stops: Sequence[tuple[float, float]]) -> Legs:
        assert self._roads
        terms = self._settings.terms(zone_wave.zone)
        places = [(zone_wave.depot_lat, zone_wave.depot_lng), *stops]
        return self._roads.legs(places, terms.profile, terms.speed_kmh)


def estimated_legs(
    terms: ZoneWave, stops: Sequence[tuple[float, float]]
) -> tuple[NDArray, NDArray]:
    """Estimate km and minutes from straight lines. The depot is row 0, and the stops follow."""
    points = np.array([(terms.depot_lat, terms.depot_lng), *stops])
    km = great_circle_km(points, points) * terms.detour_factor
    return km, driving_minutes(km, terms.speed_kmh, terms.speed_gain)
