"""This module builds all that a wave's plan depends on, from rows and settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import solver
from dzwp_assets.planning.availability import (
    BusyPeriod,
    Drive,
    estimated_minutes,
    shift_is_over,
    still_out,
)
from dzwp_assets.planning.instance import given_or
from dzwp_assets.planning.rotation import in_rotation
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.planning.travel import known_modes, road_profile
from dzwp_assets.planning.zone_legs import ZoneLegs
from dzwp_assets.roads.network import Roads
from dzwp_assets.sources.source import Source, Zone, plain_name
from dzwp_assets.workspace.calendar import CLOSED, Wave
from dzwp_assets.workspace.settings import DispatchSettings, Settings
from solver.model.geometry import great_circle_km
from solver.scoring import Routes
from warehouse.currencies import decimals_of
from warehouse.sql.rows import Driver, Order, TravelMode, ZoneWave
from warehouse.versions import fingerprint


class ZoneInputs(NamedTuple):
    """A zone's inputs are the terms, orders and queue on which one zone-wave's plan depends."""

    zone_wave: ZoneWave
    terms: DispatchSettings
    orders: tuple[Order, ...]  # longest waiting first
    queue: tuple[Driver, ...]  # in the order of the selection policy
    own_orders: int
    at_risk: tuple[str, ...]
    pool_factor: float
    bonus: float | None
    penalty: float
    known_modes: tuple[TravelMode, ...] = ()  # of the vehicles that a later wave may bring
    time_factors: tuple[float, ...] = ()  # of the queue's road profiles, for the digest
    # Only a wave that has to be planned asks for road legs, so `RoadLegs` deals with these.
    last_routes: tuple[BusyPeriod, ...] = ()  # of each driver in the queue
    legs: ZoneLegs | None = None
    fault: str | None = None  # why the zone-wave is held


@dataclass(frozen=True)
class WaveInputs:
    """A wave's inputs are its zones' inputs, with the drivers' balances and later routes."""

    wave: Wave
    zones: list[ZoneInputs]
    balances: dict[str, float]
    later_routes: Sequence[BusyPeriod] = ()  # routes that these drivers have been given since
    drive: Drive = estimated_minutes
    # The routes that each zone had before. They guide a search, but are no reason for one.
    near: Mapping[str, Routes] = field(default_factory=dict)

    @cached_property
    def inherited_digest(self) -> str:
        """Return a digest of the inputs that come from earlier waves."""
        waiting = [o for z in self.zones for o in z.orders if o.first_wave != self.wave.key]
        out = [(d.driver_id, d.reason) for z in self.zones for d in z.queue if d.reason]
        routes = (period for zone in self.zones for period in zone.last_routes)
        credits = [(d.driver_id, d.credit) for z in self.zones for d in z.queue if d.credit]
        return fingerprint(waiting, out, self.balances, *routes, *credits)

    @cached_property
    def digest(self) -> str:
        """Return a digest of the inputs. A wave whose digest is unchanged is not planned again."""
        own = fingerprint(self.wave.key, self.zones, self.later_routes)
        return f"{own} {self.inherited_digest}"


@dataclass(frozen=True)
class InputBuilder:
    """The builder turns a source's rows into inputs, by applying the settings and a scenario."""

    settings: Settings
    source: Source
    scenario: Scenario
    roads: Roads | None = None

    def orders(
        self, wave: Wave, rows: Iterable[Mapping[str, Any]], more_zones: Iterable[str] = ()
    ) -> list[Order]:
        """Make orders of rows that have the columns of ``ORDERS``, ``first_wave`` and ``version``.

        ``more_zones`` are those that a locked wave has, whether or not the settings still do.
        """
        names, calendar = self._zone_names(more_zones), self.settings.calendar
        terms = {name: self.settings.terms(name) for name in names.values()}
        orders = []
        for row in rows:
            zone, refusal = names.get(plain_name(row["zone"])), row["refusal"]
            if zone is None:
                zone, too_far = self._nearest_zone(row)
                zone, refusal = names[plain_name(zone)], refusal or too_far
            pay = given_or(row["pay"], terms[zone].pay_rate * row["size"])
            order = Order(
                *(zone, row["order_id"], row["lat"], row["lng"], row["size"], pay, row["pay"]),
                given_or(row["service_minutes"], terms[zone].service_minutes),
                *(row["placed_at"], row["first_wave"], row["version"]),
                *(row["earliest"], row["latest"], row["weight"], row["skills"]),
                pinned_driver=row.get("pinned_driver"),  # an older format's plan has no such column
            )
            if order.latest and order.latest < wave.starts_at:
                closes = f"{order.latest.astimezone(calendar.tzinfo):%H:%M on %Y-%m-%d}"
                refusal = refusal or f"its window closes at {closes}, before wave {wave.key} starts"
            orders.append(order.undeliverable(refusal) if refusal else order)
        return orders

    def queue(self, wave: Wave, more_zones: Iterable[str] = ()) -> list[Driver]:
        """Return the wave's sign-ups in all zones, first come first."""
        names = self._zone_names(more_zones)
        rows = self.source.sign_ups(wave).sort("signed_up_at", "driver_id").to_dicts()
        reason = CLOSED if self.settings.calendar.is_closed(wave) else None
        queue = (Driver(**row, reason=reason) for row in rows)
        return [d._replace(zone=names.get(plain_name(d.zone), d.zone)) for d in queue]

    def zone_wave(self, wave: Wave, zone: Zone) -> ZoneWave:
        """Return a zone's row for a wave that is yet to be planned."""
        terms, carry_over = self.settings.terms(zone.name), self.settings.carry_over
        columns = terms.columns()
        columns["currency"] = terms.currency or self.source.currency
        columns["decimals"] = decimals_of(columns["currency"])
        return ZoneWave(
            zone=zone.name,
            day=wave.day,
            starts_at=wave.starts_at,
            source=self.source.description,
            depot_lat=zone.depot[0],
            depot_lng=zone.depot[1],
            **{name: value for name, value in columns.items() if name in ZoneWave._fields},
            **self.settings.pay_floor.columns(zone.name, wave.day),
            **self.settings.search.model_dump(exclude={"workers"}),
            carry_over=carry_over.weight if carry_over.enabled else 0.0,
            window_days=carry_over.window_days,
            solver_version=solver.VERSION,
            status="closed" if self.settings.calendar.is_closed(wave) else "open",
            **(self.roads.columns(terms.profile) if self.roads else {}),
        )

    def with_defaults(self, driver: Driver, zone_wave: ZoneWave) -> Driver:
        """Give a driver the zone's time limit, rate and profile, where they have none."""
        return driver._replace(
            max_minutes=given_or(driver.max_minutes, self.settings.terms(driver.zone).max_minutes),
            cost_per_km=driver.mileage_rate(zone_wave),
            profile=driver.profile or zone_wave.profile,
        )

    def zone_inputs(
        self,
        wave: Wave,
        zone_wave: ZoneWave,
        orders: Sequence[Order],
        queue: Sequence[Driver],
        earlier_routes: Iterable[BusyPeriod],
        credits: Mapping[str, float] = {},
    ) -> ZoneInputs:
        """Pick out a zone's orders and its queue, and pass over those who are still out."""
        zone, scenario = zone_wave.zone, self.scenario
        terms, own_queue = self.settings.terms(zone), [d for d in queue if d.zone == zone]
        if zone_wave.selection == "rotation":
            own_queue = in_rotation(own_queue, credits)
        last = {p.driver_id: [p] for p in sorted(earlier_routes, key=lambda p: p.ends_at)}
        last_routes = [period for d in own_queue for period in last.get(d.driver_id, ())]

        def with_limits(driver: Driver) -> Driver:
            periods = () if zone_wave.road_map else last.get(driver.driver_id, ())
            driver = self.with_defaults(driver, zone_wave)
            return driver._replace(
                reason=driver.reason
                or shift_is_over(driver, wave.starts_at, self.settings.calendar.tzinfo)
                or still_out(driver, periods, zone_wave, terms.grace_minutes),
            )

        own_queue, time_factors = [*map(with_limits, own_queue)], []
        if self.roads and zone_wave.road_map:
            modes = [d.mode for d in own_queue if not d.reason] or [TravelMode()]
            profiles = sorted({road_profile(self.settings, zone_wave, mode) for mode in modes})
            zone_wave = zone_wave._replace(road_map=self.roads.map_name(*profiles))
            time_factors = [*map(self.settings.roads.factor, profiles)]
        due = tuple(order for order in orders if order.zone == zone)
        own = [o.order_id for o in due if o.first_wave == wave.key and o.status == "waiting"]
        safe = len(own) - round(len(own) * scenario.share_at_risk(zone, wave.key))
        return ZoneInputs(
            zone_wave,
            terms,
            due,
            tuple(own_queue),
            len(own),
            at_risk=tuple(own[safe:]),
            pool_factor=scenario.pool_factor,
            bonus=scenario.bonus,
            penalty=given_or(scenario.penalty, terms.postponement_penalty),
            known_modes=known_modes(self.settings, zone_wave),
            time_factors=tuple(time_factors),
            last_routes=tuple(last_routes) if zone_wave.road_map else (),
        )

    def _zone_names(self, more: Iterable[str]) -> dict[str, str]:
        names = (*(zone.name for zone in self.source.zones()), *more)
        return {plain_name(name): name for name in names}

    def _nearest_zone(self, order: Mapping[str, Any]) -> tuple[str, str | None]:
        """Find a zone for an order whose own is gone, and say why it cannot go there, if so."""
        zones, place = self.source.zones(), np.array([(order["lat"], order["lng"])])
        zone = zones[int(great_circle_km(place, np.array([z.centre for z in zones])).argmin())]
        km = great_circle_km(place, np.array([zone.depot])).item()
        reason = f"its zone {order['zone']} is gone, and the nearest depot is {km:,.0f} km away"
        return zone.name, reason if km > self.settings.inbox.max_km else None
