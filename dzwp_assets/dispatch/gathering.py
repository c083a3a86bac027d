"""Gathering a wave's inputs from the record, the settings and other waves."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

import solver
from dzwp_assets.dispatch.events import drop_out_reason
from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.dispatch.inputs import WaveInputs, ZoneInputs
from dzwp_assets.dispatch.instances import given_or
from dzwp_assets.dispatch.rows import Driver, Order, Rows, ZoneWave
from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.dispatch.trips import Trip, still_out
from dzwp_assets.dispatch.waiting import OpenOrders, gone_out, handed_on
from dzwp_assets.roads.network import Roads
from dzwp_assets.sources.source import Source, Zone, plain_name
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import DispatchSettings, Settings
from solver.model.geometry import great_circle_km
from warehouse.schema import BASE

_TOO_LATE = "came after the wave had started"
_OF_ROADS = ("road_map", "time_factor", "max_snap_metres", "road_fault")


@dataclass(frozen=True)
class Gatherer:
    settings: Settings
    source: Source
    scenario: Scenario
    now: datetime
    open_orders: OpenOrders | None  # None unless real drivers go out on these plans
    by_name: Collection[datetime] = ()  # the waves that a person has asked for
    forced: Collection[datetime] = ()
    roads: Roads | None = None

    def is_frozen(self, start: datetime) -> bool:
        return self.open_orders is not None and start <= self.now and start not in self.forced

    def gather(self, wave: Wave, history: WaveHistory) -> WaveInputs:
        zones = {zone.name: zone for zone in self.source.zones()}
        is_frozen, was = self.is_frozen(wave.starts_at), {}
        if is_frozen and wave.starts_at in history.revisions:
            was = dict(history.table(wave, "zone_waves").select("zone", "status").rows())
        names = {plain_name(name): name for name in (*zones, *was)}
        orders, queues = (
            self._orders(wave, history, names),
            self._queues(wave, names, wave.starts_at),
        )
        may_plan = not is_frozen or wave.starts_at in self.by_name
        kept, late = set(was), Rows()
        if was:
            late = self._late(wave, history, orders, queues)
            with_news = {o.zone for o in late.orders} | {d.zone for d in late.drivers}
            # A past day's tables may come after its first run, for zones that sent nobody out.
            may_plan &= wave.day < self.settings.calendar.day_of(self.now)
            idle = {zone for zone, status in was.items() if status not in ("planned", "missed")}
            kept -= idle & with_news & zones.keys() if may_plan else set()
            zones = {name: zone for name, zone in zones.items() if name in with_news - kept}
            late = Rows(
                orders=[order for order in late.orders if order.zone in kept],
                drivers=[driver for driver in late.drivers if driver.zone in kept],
            )
            orders = _not_in(history.table(wave, "orders"), kept, "order_id", orders)
            queues = _not_in(history.table(wave, "drivers"), kept, "driver_id", queues)

        trips = defaultdict(list)
        for trip in self._trips(wave, history, -1) if zones else ():
            trips[trip.driver_id].append(trip)
        drivers = {driver.driver_id for driver in queues if driver.zone in zones}
        carry_over = self.settings.carry_over
        later = self._trips(wave, history, 1) if zones and self.open_orders else ()
        return WaveInputs(
            wave,
            [self._zone(wave, z, orders, queues, trips, may_plan) for z in zones.values()],
            sorted(kept),
            late,
            history.balances(wave, carry_over.window_days, drivers) if carry_over.enabled else {},
            [t for t in later if t.driver_id in drivers and self.is_frozen(t.zone_wave.starts_at)],
        )

    def _trips(self, wave: Wave, history: WaveHistory, direction: int) -> Iterator[Trip]:
        """Studies keep the paper's assumption that zone-waves are independent."""
        return history.trips(wave, direction) if self.scenario.name == BASE else iter(())

    def _frozen_after(self, wave: Wave, history: WaveHistory) -> list[Wave]:
        return [w for w in history.waves if w > wave and self.is_frozen(w.starts_at)]

    def _orders(self, wave: Wave, history: WaveHistory, names: dict[str, str]) -> list[Order]:
        if self.open_orders:
            due = self.open_orders.due(history, wave, self._frozen_after(wave, history))
        else:
            due = handed_on(self.source, history, wave)
        zones = {zone: names.get(plain_name(zone)) for zone in due["zone"].unique()}
        terms = {name: self.settings.terms(name) for name in names.values()}
        orders = []
        for row in due.iter_rows(named=True):
            zone, refusal = zones[row["zone"]], row["refusal"]
            if zone is None:
                zone, too_far = self._nearest_zone(row)
                zone, refusal = names[plain_name(zone)], refusal or too_far
            pay = given_or(row["pay"], terms[zone].pay_rate * row["size"])
            order = Order(
                *(zone, row["order_id"], row["lat"], row["lng"], row["size"], pay, row["pay"]),
                given_or(row["service_minutes"], terms[zone].service_minutes),
                *(row["placed_at"], row["first_wave"], row["version"]),
                *(row["earliest"], row["latest"], row["weight"], row["skills"]),
            )
            if order.latest and order.latest < wave.starts_at:
                closed = order.latest.astimezone(self.settings.calendar.tzinfo)
                refusal = refusal or f"its window closed at {closed:%H:%M on %Y-%m-%d}"
            if row["went_out_in"]:
                order = _went_out(order, row["went_out_in"])
            elif refusal:
                order = order.undeliverable(refusal)
            orders.append(order)
        return orders

    def _nearest_zone(self, order: dict[str, Any]) -> tuple[str, str | None]:
        """For an order whose zone is gone; and why it cannot go there, if it cannot."""
        zones, place = self.source.zones(), np.array([(order["lat"], order["lng"])])
        zone = zones[int(great_circle_km(place, np.array([z.centre for z in zones])).argmin())]
        km = great_circle_km(place, np.array([zone.depot])).item()
        reason = f"its zone {order['zone']} is gone, and the nearest depot is {km:,.0f} km away"
        return zone.name, reason if km > self.settings.inbox.max_km else None

    def standby(
        self, wave: Wave, history: WaveHistory, zone: Rows, orders: list[Order], at: datetime
    ) -> WaveInputs:
        """For orders that have lost their driver: the rest of the queue, leaving at ``at``."""
        [terms] = zone.zone_waves
        taken = set(history.table(wave, "drivers").filter("selected")["driver_id"])
        taken |= {given.driver_id for given in zone.outcomes}
        queue = [
            driver._replace(available_from=driver.due_at(at), called_at=at)
            for driver in self._queues(wave, {plain_name(terms.zone): terms.zone}, at)
            if driver.driver_id not in taken and driver.zone == terms.zone
        ]
        drivers, trips = {driver.driver_id for driver in queue}, defaultdict(list)
        later = [t for t in self._trips(wave, history, 1) if self.is_frozen(t.zone_wave.starts_at)]
        for trip in *self._trips(wave, history, -1), *(t for t in later if t.due_at <= at):
            trips[trip.driver_id].append(trip)
        # Late news can strand an order that has gone out again since.
        gone = dict(gone_out(history, self._frozen_after(wave, history)).rows())
        orders = [_went_out(o, gone[o.order_id]) if o.order_id in gone else o for o in orders]
        place = Zone(terms.zone, *[(terms.depot_lat, terms.depot_lng)] * 2)
        inputs = self._zone(wave, place, orders, queue, trips, may_plan=True)
        # The wave's own terms hold, with whichever map there is now.
        roads = {name: getattr(inputs.zone_wave, name) for name in _OF_ROADS}
        inputs = inputs._replace(zone_wave=terms._replace(**roads))
        carry_over = self.settings.carry_over
        balances = history.balances(wave, terms.window_days, drivers) if carry_over.enabled else {}
        later = [trip for trip in later if trip.due_at > at and trip.driver_id in drivers]
        return WaveInputs(wave, [inputs], [], Rows(), balances, later)

    def _queues(self, wave: Wave, names: dict[str, str], at: datetime) -> list[Driver]:
        """With the reason of those who have dropped out before ``at``."""
        queues = []
        for row in self.source.sign_ups(wave).sort("signed_up_at", "driver_id").to_dicts():
            row["zone"] = names.get(plain_name(row["zone"]), row["zone"])
            queues.append(Driver(**row))
        signed_up = {driver.driver_id: driver.signed_up_at for driver in queues}
        out = (
            self.open_orders.events.drop_outs(wave.starts_at, signed_up) if self.open_orders else {}
        )
        reasons = {id_: drop_out_reason(event) for id_, event in out.items() if event.at < at}
        return [driver._replace(reason=reasons.get(driver.driver_id)) for driver in queues]

    def _late(
        self, wave: Wave, history: WaveHistory, orders: list[Order], queues: list[Driver]
    ) -> Rows:
        order_ids = set(history.table(wave, "orders")["order_id"])
        driver_ids = set(history.table(wave, "drivers")["driver_id"])
        own = (o for o in orders if o.first_wave == wave.key and o.order_id not in order_ids)
        return Rows(
            orders=[o.postponed(f"it {_TOO_LATE}") if o.status == "waiting" else o for o in own],
            drivers=[d._replace(reason=_TOO_LATE) for d in queues if d.driver_id not in driver_ids],
        )

    def _zone(
        self,
        wave: Wave,
        zone: Zone,
        orders: list[Order],
        queues: list[Driver],
        trips: dict[str, list[Trip]],
        may_plan: bool,
    ) -> ZoneInputs:
        terms, scenario = self.settings.terms(zone.name), self.scenario
        zone_wave = self._zone_wave(wave, zone, terms)
        if not may_plan:
            zone_wave = zone_wave._replace(status="missed")
        last_trips: list[Trip] = []
        if self.roads:
            theirs = (trips.get(driver.driver_id) for driver in queues if driver.zone == zone.name)
            last_trips, trips = [max(own, key=lambda t: t.ends_at) for own in theirs if own], {}
        queue = tuple(
            driver._replace(
                max_minutes=given_or(driver.max_minutes, terms.max_minutes),
                reason=driver.reason
                or still_out(
                    driver, trips.get(driver.driver_id, ()), zone_wave, terms.grace_minutes
                ),
            )
            for driver in queues
            if driver.zone == zone.name
        )
        due = tuple(order for order in orders if order.zone == zone.name)
        own = [o.order_id for o in due if o.first_wave == wave.key and o.status == "waiting"]
        safe = len(own) - round(len(own) * scenario.share_at_risk(zone.name, wave.key))
        penalty = given_or(scenario.penalty, terms.postponement_penalty)
        what_if = tuple(own[safe:]), scenario.pool_factor, scenario.bonus, penalty
        return ZoneInputs(zone_wave, terms, due, queue, len(own), *what_if, tuple(last_trips))

    def _zone_wave(self, wave: Wave, zone: Zone, terms: DispatchSettings) -> ZoneWave:
        carry_over = self.settings.carry_over
        columns = terms.columns()
        columns["currency"] = terms.currency or self.source.currency
        return ZoneWave(
            zone=zone.name,
            day=wave.day,
            starts_at=wave.starts_at,
            source=self.source.description,
            depot_lat=zone.depot[0],
            depot_lng=zone.depot[1],
            **{name: value for name, value in columns.items() if name in ZoneWave._fields},
            **self.settings.search.model_dump(exclude={"workers"}),
            carry_over=carry_over.weight if carry_over.enabled else 0.0,
            window_days=carry_over.window_days,
            solver_version=solver.VERSION,
            **(self.roads.columns(terms.profile) if self.roads else {}),
        )


def _went_out(order: Order, wave: str) -> Order:
    return order.postponed(f"it went out in wave {wave}")


def _not_in(stored: pl.DataFrame, zones: Collection[str], id_: str, rows: list[Any]) -> list[Any]:
    """Nobody and nothing has two rows in a wave, even if its zone was changed after the start."""
    taken = set(stored.filter(pl.col("zone").is_in(list(zones)))[id_])
    return [row for row in rows if getattr(row, id_) not in taken]
