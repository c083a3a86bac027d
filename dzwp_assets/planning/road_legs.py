"""This module adds road legs to a wave's inputs. Only a wave that is to be planned needs them."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.planning.availability import BusyPeriod, estimated_minutes, still_out
from dzwp_assets.planning.inputs import WaveInputs, ZoneInputs
from dzwp_assets.planning.travel import road_profile, road_speed, straight_speed
from dzwp_assets.planning.zone_legs import ZoneLegs
from dzwp_assets.roads.legs import Legs, refused_by_all
from dzwp_assets.roads.network import Roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.roads.snapping import DepotError
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from solver.model.geometry import great_circle_km
from solver.model.instance import MAX_ORDERS
from solver.model.legs import driving_minutes
from warehouse.maps.route_map import route_legs
from warehouse.sql.rows import Driver, Leg, Order, TravelMode, ZoneWave

Place = tuple[float, float]  # lat and lng

_log = logging.getLogger("dzwp")


class RoadLegs:
    """This class measures legs on the roads. Without a map, it leaves inputs as they are."""

    def __init__(self, roads: Roads | None, settings: Settings) -> None:
        self._roads, self._settings = roads, settings

    def on_roads(self, inputs: WaveInputs) -> WaveInputs:
        """Add each zone's legs to the inputs, and pass over the drivers who are still out."""
        if not self._roads:
            return inputs
        zones = [self._measure_zone(z) if z.zone_wave.road_map else z for z in inputs.zones]
        return replace(inputs, zones=zones, drive=self.drive)

    def missing_legs(
        self,
        terms: ZoneWave,
        route: Sequence[Order],
        known: Sequence[Leg],
        mode: TravelMode,
    ) -> tuple[ZoneWave, list[Leg]]:
        """Measure a route's legs that are not ``known``, and return them with the terms.

        If the legs had to be estimated, the terms have a ``road_fault``.
        """
        ids = [order.order_id for order in route]
        have = {(leg.from_order, leg.to_order) for leg in known if leg.mode == mode}
        missing = [ends for ends in route_legs(ids, terms.return_to_depot) if ends not in have]
        if not missing:
            return terms, []
        stops = [(order.lat, order.lng) for order in route]
        try:
            if not self._roads or (legs := self._legs(terms, stops, mode)).refusals:
                raise RoadsUnavailable("The map no longer has a changed route's roads")
            km, minutes = legs.km, legs.minutes
        except (InputError, RoadsUnavailable) as error:
            terms = terms._replace(road_fault=terms.road_fault or str(error))
            km, minutes = estimated_legs(terms, stops, mode)
        rows = {id_: n for n, id_ in enumerate([None, *ids])}
        cells = {ends: (rows[ends[0]], rows[ends[1]]) for ends in missing}
        return terms, [
            Leg(terms.zone, *ends, float(km[cell]), float(minutes[cell]), **mode._asdict())
            for ends, cell in cells.items()
        ]

    def all_legs(
        self, terms: ZoneWave, orders: Sequence[Order], mode: TravelMode
    ) -> tuple[ZoneLegs | None, dict[str, str]]:
        """Measure the legs among a few orders, and say which of them are off the road, and how.

        There are no legs where they have to be estimated from straight lines.
        """
        if not (terms.road_map and self._roads):
            return None, {}
        ids = [order.order_id for order in orders]
        try:
            legs = self._legs(terms, [(order.lat, order.lng) for order in orders], mode)
        except (InputError, RoadsUnavailable):
            return None, {}  # The amended route then says that its legs are estimates.
        off_road = {ids[row - 1]: str(why) for row, why in legs.refusals.items()}
        return None if off_road else ZoneLegs.from_measured(ids, {mode: legs}), off_road

    def _measure_zone(self, zone_inputs: ZoneInputs) -> ZoneInputs:
        try:
            return self._pass_over_busy_drivers(self._with_legs(zone_inputs))
        except DepotError as error:
            return zone_inputs._replace(fault=f"zone {zone_inputs.zone_wave.zone}: {error}")
        except RoadsUnavailable as error:
            if self._settings.roads.on_failure == "fail":
                raise
            terms = zone_inputs.zone_wave._replace(
                road_map=None, time_factor=None, max_snap_metres=None, road_fault=str(error)
            )
            return self._pass_over_busy_drivers(zone_inputs._replace(zone_wave=terms))

    def _with_legs(self, zone_inputs: ZoneInputs) -> ZoneInputs:
        waiting = [order for order in zone_inputs.orders if order.status == "waiting"]
        is_idle = zone_inputs.zone_wave.status in ("missed", "closed")
        if not waiting or is_idle or zone_inputs.own_orders > MAX_ORDERS:
            return zone_inputs
        # By id, so that the same orders find their legs in the cache however they came.
        measured = sorted(waiting[:MAX_ORDERS])
        by_mode, no_road = self._measure_modes(
            zone_inputs, [(order.lat, order.lng) for order in measured]
        )
        left_out = [
            order.postponed("too many orders are waiting") for order in waiting[MAX_ORDERS:]
        ]
        left_out += self._unreached(zone_inputs, measured, by_mode)
        changed = {order.order_id: order for order in left_out}
        return zone_inputs._replace(
            orders=tuple(changed.get(order.order_id, order) for order in zone_inputs.orders),
            queue=tuple(
                d._replace(reason=d.reason or no_road.get(d.mode)) for d in zone_inputs.queue
            ),
            legs=ZoneLegs.from_measured([order.order_id for order in measured], by_mode),
        )

    def _measure_modes(
        self, zone_inputs: ZoneInputs, stops: Sequence[Place]
    ) -> tuple[dict[TravelMode, Legs], dict[TravelMode, str]]:
        """Return the legs of each mode in the queue, and why any cannot leave the depot.

        A profile is measured once, as its other speeds find its table in the roads' cache.
        """
        terms, by_mode, faults = zone_inputs.zone_wave, {}, {}
        modes = {driver.mode for driver in zone_inputs.queue if not driver.reason}
        for mode in sorted(modes or {TravelMode(terms.profile)}, key=str):
            try:
                by_mode[mode] = self._legs(terms, stops, mode)
            except InputError as error:
                # One sign-up, for whose profile there is no server, must not stop the whole run.
                if mode.profile in (None, terms.profile) and not isinstance(error, DepotError):
                    raise
                faults[mode] = str(error)
        if not by_mode:
            raise DepotError(next(iter(faults.values())))
        return by_mode, {mode: f"their vehicle has no road: {why}" for mode, why in faults.items()}

    def _unreached(
        self, zone_inputs: ZoneInputs, orders: Sequence[Order], by_mode: Mapping[TravelMode, Legs]
    ) -> list[Order]:
        """Return the orders that none of these modes reaches, as undeliverable.

        An order that another known type of vehicle can reach is postponed instead.
        """
        terms, refusals = zone_inputs.zone_wave, refused_by_all(by_mode.values())
        left = [orders[row - 1].undeliverable(f"it is {why}") for row, why in refusals.items()]
        profile_of = partial(road_profile, self._settings, terms)
        known = map(
            profile_of, [*zone_inputs.known_modes, *(driver.mode for driver in zone_inputs.queue)]
        )
        for profile in sorted({*known} - {*map(profile_of, by_mode)}) if left else ():
            with suppress(InputError):
                legs = self._legs(terms, [(o.lat, o.lng) for o in left], TravelMode(profile))
                reason = f"it can be reached only by {profile}, and no such driver is available"
                for row in legs.good[1:]:
                    left[row - 1] = left[row - 1].postponed(reason)
        return left

    def _pass_over_busy_drivers(self, zone_inputs: ZoneInputs) -> ZoneInputs:
        to, grace = zone_inputs.zone_wave, zone_inputs.terms.grace_minutes
        back = {period: estimated_minutes(period, to) for period in zone_inputs.last_routes}
        if zone_inputs.legs:  # otherwise nobody is sent out on roads here
            back = dict(
                zip(
                    zone_inputs.last_routes,
                    self._minutes_back(zone_inputs.last_routes, to),
                    strict=True,
                )
            )
        last = {period.driver_id: [period] for period in zone_inputs.last_routes}

        def reason(d: Driver) -> str | None:
            periods = last.get(d.driver_id, ())
            return d.reason or still_out(d, periods, to, grace, lambda period, _: back[period])

        return zone_inputs._replace(
            queue=tuple(d._replace(reason=reason(d)) for d in zone_inputs.queue)
        )

    def _minutes_back(self, periods: Sequence[BusyPeriod], to: ZoneWave) -> list[float]:
        """Measure each drive to the depot. It is an estimate where no road leads there."""
        minutes = [estimated_minutes(period, to) for period in periods]
        for mode in {period.mode for period in periods if to.road_map and self._roads}:
            own = [n for n, period in enumerate(periods) if period.mode == mode]
            with suppress(InputError):
                legs = self._legs(to, [periods[n].last_stop for n in own], mode)
                for row in legs.good[1:]:
                    minutes[own[row - 1]] = float(legs.minutes[row, 0])
        return minutes

    def drive(self, period: BusyPeriod, to: ZoneWave) -> float:
        """Return the minutes from a route's last stop to a zone-wave's depot."""
        try:
            return self._minutes_back([period], to)[0]
        except RoadsUnavailable as error:
            _log.warning("%s; the way back of driver %r is an estimate", error, period.driver_id)
            return estimated_minutes(period, to)

    def _legs(self, terms: ZoneWave, stops: Sequence[Place], mode: TravelMode) -> Legs:
        assert self._roads
        places = [(terms.depot_lat, terms.depot_lng), *stops]
        profile = road_profile(self._settings, terms, mode)
        return self._roads.legs(places, profile, road_speed(terms._asdict(), mode))


def estimated_legs(
    terms: ZoneWave, stops: Sequence[Place], mode: TravelMode
) -> tuple[NDArray, NDArray]:
    """Estimate km and minutes from straight lines. The depot is row 0, and the stops follow."""
    points = np.array([(terms.depot_lat, terms.depot_lng), *stops])
    km = great_circle_km(points, points) * terms.detour_factor
    return km, driving_minutes(km, **straight_speed(terms._asdict(), mode))
