"""Putting a wave's inputs on roads. Only a wave that has to be planned asks for legs."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dzwp_assets.dispatch.inputs import WaveInputs, ZoneInputs
from dzwp_assets.dispatch.legs import ZoneLegs
from dzwp_assets.dispatch.rows import Driver, Leg, Rows, ZoneWave
from dzwp_assets.dispatch.trips import Trip, estimated_minutes, still_out
from dzwp_assets.roads.legs import Legs
from dzwp_assets.roads.network import Roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.roads.snapping import DepotError
from dzwp_assets.workspace.settings import Settings
from solver.model.geometry import great_circle_km
from solver.model.instance import MAX_ORDERS
from solver.model.legs import driving_minutes
from warehouse.route_map import route_legs

_log = logging.getLogger("dzwp")


class Measurer:
    def __init__(self, roads: Roads | None, settings: Settings) -> None:
        self._roads, self._settings = roads, settings
        # A wave is measured as a guess, and again when its turn comes.
        self._zone = lru_cache(16)(self._measure_zone)

    def on_roads(self, inputs: WaveInputs) -> WaveInputs:
        if not self._roads:
            return inputs
        return replace(inputs, zones=[*map(self._zone, inputs.zones)], drive=self.drive)

    def missing_legs(self, zone: Rows, route: Sequence[str]) -> tuple[ZoneWave, list[Leg]]:
        """The route's legs that are not stored. The terms say so if they had to be estimated."""
        [terms], known = zone.zone_waves, {(leg.from_order, leg.to_order) for leg in zone.legs}
        missing = [ends for ends in route_legs(route, terms.return_to_depot) if ends not in known]
        places = {order.order_id: (order.lat, order.lng) for order in zone.orders}
        stops, rows = (
            [places[id_] for id_ in route],
            {id_: n for n, id_ in enumerate([None, *route])},
        )
        try:
            if not missing:
                return terms, []
            if not self._roads or (legs := self._legs(terms, stops)).refusals:
                raise RoadsUnavailable("The map no longer has a changed route's roads")
            km, minutes = legs.km, legs.minutes
        except (DepotError, RoadsUnavailable) as error:
            terms = terms._replace(road_fault=terms.road_fault or str(error))
            points = np.array([(terms.depot_lat, terms.depot_lng), *stops])
            km = great_circle_km(points, points) * terms.detour_factor
            minutes = driving_minutes(km, terms.speed_kmh, terms.speed_gain)
        cells = {ends: (rows[ends[0]], rows[ends[1]]) for ends in missing}
        return terms, [
            Leg(terms.zone, *e, float(km[c]), float(minutes[c])) for e, c in cells.items()
        ]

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
        if not waiting or zone.zone_wave.status == "missed" or zone.own_orders > MAX_ORDERS:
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
        fates = {order.order_id: order for order in left_out}
        return zone._replace(
            orders=tuple(fates.get(order.order_id, order) for order in zone.orders),
            legs=ZoneLegs([order.order_id for order in measured], legs.km, legs.minutes),
        )

    def _without_those_out(self, zone: ZoneInputs) -> ZoneInputs:
        to, grace = zone.zone_wave, zone.terms.grace_minutes
        back = {trip: estimated_minutes(trip, to) for trip in zone.trips}
        if zone.legs:  # otherwise nobody is sent out on roads here
            back = dict(zip(zone.trips, self._minutes_back(zone.trips, to), strict=True))
        last = {trip.driver_id: [trip] for trip in zone.trips}

        def reason(d: Driver) -> str | None:
            trips = last.get(d.driver_id, ())
            return d.reason or still_out(d, trips, to, grace, lambda trip, _: back[trip])

        return zone._replace(queue=tuple(d._replace(reason=reason(d)) for d in zone.queue))

    def _minutes_back(self, trips: Sequence[Trip], to: ZoneWave) -> list[float]:
        """An estimate where no road leads back, as from a stop on an earlier map."""
        minutes = [estimated_minutes(trip, to) for trip in trips]
        if trips and to.road_map and self._roads:
            legs = self._legs(to, [trip.last_stop for trip in trips])
            for row in legs.good[1:]:
                minutes[row - 1] = float(legs.minutes[row, 0])
        return minutes

    def drive(self, trip: Trip, to: ZoneWave) -> float:
        try:
            return self._minutes_back([trip], to)[0]
        except (DepotError, RoadsUnavailable) as error:
            _log.warning("%s; the way back of driver %r is an estimate", error, trip.driver_id)
            return estimated_minutes(trip, to)

    def _legs(self, zone_wave: ZoneWave, stops: Sequence[tuple[float, float]]) -> Legs:
        assert self._roads
        terms = self._settings.terms(zone_wave.zone)
        places = [(zone_wave.depot_lat, zone_wave.depot_lng), *stops]
        return self._roads.legs(places, terms.profile, terms.speed_kmh)
