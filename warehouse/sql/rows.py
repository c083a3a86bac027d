"""This module defines a type for the rows of each of a wave's tables.

``tables.sql`` describes their columns.
"""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar, get_args, get_type_hints

import polars as pl

from warehouse.currencies import USUAL_DECIMALS
from warehouse.sql.schema import WAVE_TABLES, Tables, wave_table


class Outcome(StrEnum):
    """An outcome says how an attempt to deliver an order ended."""

    DELIVERED = "delivered"
    FAILED = "failed"
    CANCELLED = "cancelled"
    HANDED_BACK = "handed_back"


WORKED = (Outcome.DELIVERED, Outcome.FAILED)  # the outcomes for which a driver went to the door


class ZoneWave(NamedTuple):
    """A zone-wave is one zone in one wave. This row holds its status and its settings."""

    zone: str
    day: date
    starts_at: datetime
    source: str
    depot_lat: float
    depot_lng: float
    pay_rate: float
    cost_per_km: float
    detour_factor: float
    speed_kmh: float
    speed_gain: float
    dispatch_budget: float
    carry_over: float
    window_days: int
    measure: str
    method: str
    effort: float
    seed: int
    solver_version: str
    status: str = "open"  # until it is planned
    reason: str | None = None
    penalty: float = 0.0
    proved_shortest: bool | None = None
    road_map: str | None = None
    time_factor: float | None = None
    max_snap_metres: float | None = None
    road_fault: str | None = None
    return_to_depot: bool = False
    one_driver_per_door: bool = False
    max_attempts: int = 2
    failed_pay: float = 0.5
    cancelled_pay: float = 0.25
    currency: str | None = None
    grace_minutes: float | None = None
    decimals: int = USUAL_DECIMALS
    profile: str | None = None
    cutoff_minutes: float | None = None
    door_minutes: float | None = None
    margin_minutes: float | None = None
    selection: str | None = None
    shortage: str | None = None
    hourly_target: float | None = None
    floor_per_hour: float | None = None
    floor_per_km: float | None = None
    floor_per_route: float | None = None
    floor_over: str | None = None


class Order(NamedTuple):
    """An order is one delivery to be made. This row holds its status in one wave."""

    zone: str
    order_id: str
    lat: float
    lng: float
    size: float
    pay: float
    stated_pay: float | None
    service_minutes: float
    placed_at: datetime | None
    first_wave: str
    version: str | None = None
    earliest: datetime | None = None
    latest: datetime | None = None
    weight: float | None = None
    skills: str | None = None
    status: str = "waiting"  # until it is planned
    reason: str | None = None
    outcome: str | None = None
    retry_from: datetime | None = None
    pinned_driver: str | None = None

    def postponed(self, reason: str) -> "Order":
        """Return a copy of the order that is postponed for this reason."""
        return self._replace(status="postponed", reason=reason)

    def undeliverable(self, reason: str) -> "Order":
        """Return a copy of the order that is undeliverable for this reason."""
        return self._replace(status="undeliverable", reason=reason)


class TravelMode(NamedTuple):
    """A travel mode is the road profile and the speed that decide a driver's legs.

    Drivers with the same mode share their legs. None stands for the zone's default.
    """

    profile: str | None = None
    speed_kmh: float | None = None

    def __str__(self) -> str:
        speed = f" at {self.speed_kmh!r} km/h".replace(".0 ", " ") if self.speed_kmh else ""
        return f"{self.profile or 'default'}{speed}"


class Driver(NamedTuple):
    """This row is a driver's sign-up for a zone-wave, with whether the driver was selected."""

    zone: str
    driver_id: str
    capacity: float
    signed_up_at: datetime
    bonus: float
    max_minutes: float | None
    max_weight: float | None = None
    skills: str | None = None
    available_from: datetime | None = None
    selected: bool = False
    reason: str | None = None  # one who has a reason before selection is passed over
    leaves_at: datetime | None = None
    ends_at: datetime | None = None
    called_at: datetime | None = None
    available_until: datetime | None = None
    vehicle: str | None = None
    max_stops: int | None = None
    cost_per_km: float | None = None
    profile: str | None = None
    speed_kmh: float | None = None
    credit: float | None = None
    turn: int | None = None

    @property
    def mode(self) -> TravelMode:
        """Return the driver's travel mode."""
        return TravelMode(self.profile, self.speed_kmh)

    def mileage_rate(self, zone_wave: ZoneWave) -> float:
        """Return the driver's refund per km: their own rate, or else the zone-wave's."""
        return zone_wave.cost_per_km if self.cost_per_km is None else self.cost_per_km

    def due_at(self, start: datetime) -> datetime:
        """Return when the driver must be able to be at the depot, in a wave with this start."""
        return max(start, self.available_from or start)


class FrontierPlan(NamedTuple):
    """This row is one nondominated plan of a zone-wave, with its cost, inequity and routes."""

    zone: str
    plan: int
    measure: str
    cost: float
    inequity: float
    routes: list[dict[str, Any]]


class Search(NamedTuple):
    """This row names the search that found a zone-wave's frontier."""

    zone: str
    method: str
    fingerprint: str


class Balance(NamedTuple):
    """This row is a selected driver's carry-over balance and relative profit in a wave."""

    zone: str
    driver_id: str
    balance: float
    relative_profit: float


class Allocation(NamedTuple):
    """An allocation is one driver's route in the plan that is chosen for one budget."""

    zone: str
    budget: float
    dispatched: bool
    plan: int
    driver_id: str
    order_ids: Sequence[str]
    load: float
    km: float
    minutes: float | None
    pay: float
    bonus_pay: float
    adjusted_profit: float
    top_up: float | None = None
    worked_minutes: float | None = None


class EquityReport(NamedTuple):
    """An equity report gives the cost and inequity of the plan that is chosen for one budget."""

    zone: str
    budget: float
    dispatched: bool
    plan: int
    cost: float
    cost_increase: float
    inequity: float
    improvement: float | None
    mean_adjusted_profit: float
    range: float
    mad: float
    sd: float
    cv: float
    gini: float
    turned_out: float | None = None
    shortfall: float | None = None


class RouteStop(NamedTuple):
    """This row is one stop of a dispatched route, with its distance and its times."""

    zone: str
    driver_id: str
    stop: int
    order_id: str
    lat: float
    lng: float
    leg_km: float
    km: float
    arrival_minutes: float
    arrives_at: datetime
    begins_at: datetime
    leaves_at: datetime
    loads_at: datetime | None = None
    hand_over_from: str | None = None
    hand_over_lat: float | None = None
    hand_over_lng: float | None = None
    hand_over_at: datetime | None = None


class Leg(NamedTuple):
    """A leg is the drive by road from one place to the next. An end that is None is the depot."""

    zone: str
    from_order: str | None
    to_order: str | None
    km: float
    minutes: float
    path: list[list[float]] | None = None
    ferry: str | None = None
    ferry_km: float | None = None
    profile: str | None = None
    speed_kmh: float | None = None

    @property
    def mode(self) -> TravelMode:
        """Return the travel mode for which the leg was measured."""
        return TravelMode(self.profile, self.speed_kmh)


class OrderOutcome(NamedTuple):
    """This row is an order that a driver was given, with its outcome and its share of pay."""

    zone: str
    driver_id: str
    place: int
    order_id: str
    outcome: str | None = None
    at: datetime | None = None
    share: float = 1.0


class ZonePlan(NamedTuple):
    """A zone plan holds one zone's rows of each of a wave's tables."""

    zone_waves: Sequence[ZoneWave] = ()
    orders: Sequence[Order] = ()
    drivers: Sequence[Driver] = ()
    frontiers: Sequence[FrontierPlan] = ()
    searches: Sequence[Search] = ()
    balances: Sequence[Balance] = ()
    allocations: Sequence[Allocation] = ()
    equity_reports: Sequence[EquityReport] = ()
    route_stops: Sequence[RouteStop] = ()
    legs: Sequence[Leg] = ()
    outcomes: Sequence[OrderOutcome] = ()


_ROW_TYPES = {name: get_args(rows)[0] for name, rows in get_type_hints(ZonePlan).items()}
Row = TypeVar("Row", ZoneWave, Order, Driver, FrontierPlan, Allocation, Leg)


def as_tables(parts: Iterable[ZonePlan]) -> Tables:
    """Return the zones' rows as one frame for each table."""
    by_table = zip(WAVE_TABLES, zip(ZonePlan(), *parts, strict=True), strict=True)
    return {
        name: wave_table(name, (row._asdict() for rows in own for row in rows))
        for name, own in by_table
    }


def zones_of(tables: Tables) -> dict[str, ZonePlan]:
    """Return each zone's rows, by its name."""
    return {zone: zone_rows(tables, zone) for zone in tables["zone_waves"]["zone"]}


def typed(kind: type[Row], table: pl.DataFrame) -> list[Row]:
    """Return a table's rows. A column that an older format lacks takes its default."""
    columns = [name for name in kind._fields if name in table]
    return [kind(**row) for row in table.select(columns).iter_rows(named=True)]


def zone_rows(tables: Tables, zone: str) -> ZonePlan:
    """Return a zone's rows. A table or a column that an older format lacks takes its default."""
    return ZonePlan(
        **{
            name: [kind(**row) for row in tables[name].filter(zone=zone).iter_rows(named=True)]
            for name, kind in _ROW_TYPES.items()
            if name in tables
        }
    )
