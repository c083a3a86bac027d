"""This module defines the sections of dzwp.toml. A field's docstring is its comment there."""

import re
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.pay_floor import PayFloorSettings
from solver.model.measures import SHORTFALL, Measure
from solver.solving import Method

Amount = Annotated[float, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Percent = Annotated[float, Field(ge=0, le=100, strict=True)]
LatLng = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
Column = Literal[
    "order_id", "lat", "lng", "coordinates", "size", "pay", "service_minutes", "placed_at",
    "status", "driver_id", "capacity", "vehicle", "signed_up_at", "bonus", "max_minutes", "zone",
    "wave", "delivery_time", "date", "weight", "max_weight", "skills", "window", "earliest",
    "latest", "available_from", "address", "name", "phone", "notes", "at", "reason", "tip",
    "line_item", "stop_type", "payment_status", "fulfilment_status", "cancelled_at", "delivered_at",
    "pinned_driver", "available_until", "max_stops", "cost_per_km", "profile", "speed_kmh",
]  # fmt: skip
Profile = Literal["car", "bicycle"]
SizeUnit = Literal["metric", "kg", "g", "t", "lb", "oz", "l", "ml", "m3", "ft3", "in3"]

# From `python -m benchmarks time-model`, at a detour_factor of 1.3.
FITTED_SPEED = {"speed_kmh": 14.9, "speed_gain": 0.361}
# One sign-up past the solver's limits would hold its whole zone-wave.
MOST_STOPS, SLOWEST_KMH = 1_000_000, 0.1


class _Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class SourceSettings(_Section):
    """The section ``[source]`` says where orders and sign-ups come from."""

    kind: Literal["sample", "amazon", "inbox"] = "sample"
    """One of "sample" (synthetic), "amazon" (raw route files) or "inbox" (your own tables)."""
    folder: Path | None = None
    """Where the Amazon files are, at any depth."""

    @model_validator(mode="after")
    def _check_folder(self) -> Self:
        if self.kind == "amazon" and self.folder is None:
            raise ValueError('kind = "amazon" needs the folder that holds the files')
        return self


class SearchSettings(_Section):
    """The section ``[search]`` sets the measure of inequity, and how frontiers are searched."""

    measure: Measure = "cv"
    """The measure of inequity: "range", "mad", "sd", "cv", "gini" or "shortfall"."""
    method: Method = "auto"
    """The search: "auto", "annealing", "nsga2" or "exact"."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same seed and inputs give the same plans."""
    effort: Positive = 1.0
    """A multiple of the default number of iterations."""
    workers: int | None = Field(default=None, ge=1)
    """How many cores the searches may use. Unset: all."""


class DispatchSettings(_Section):
    """The section ``[dispatch]`` sets the terms of all zones. A zone may override them."""

    pay_rate: Amount = 0.2
    """Pay per unit of size, for orders that state no pay."""
    cost_per_km: Amount = 0.45
    """Mileage refunded per km driven, for vehicles that have no rate of their own."""
    detour_factor: Positive = 1.3
    """Km driven per straight km."""
    profile: Profile = "car"
    """With [roads], whose roads and speeds: "car" or "bicycle"."""
    budget_percent: Amount = 2.5
    """Dispatch the fairest plan that costs at most this much above the cheapest."""
    hourly_target: Amount | None = None
    """The pay per hour that the measure "shortfall" aims at. It tops nobody up; a floor does."""
    selection: Literal["first_come", "rotation"] = "first_come"
    """Call drivers in the order of signing up ("first_come"), or share out turns ("rotation")."""
    shortage: Literal["postpone", "bonus"] = "postpone"
    """Short of drivers, "postpone" the latest orders, or first call on those who ask a "bonus"."""
    postponement_penalty: Amount = 0.0
    """Cost of each postponed order."""
    max_minutes: Positive | None = None
    """Limit on driving plus service time, for drivers who state none."""
    speed_kmh: Positive | None = None
    """One driving speed for all legs. Unset: longer legs are faster, as in Amazon's times."""
    service_minutes: Amount = 1.9
    """Time at a stop, for orders that state none. The default is Amazon's planned mean."""
    door_minutes: Amount = 0.0
    """Time spent once at each door, such as to park, beside each order's own service time."""
    margin_minutes: Amount = 10.0
    """Drivers leave early enough to have this long to spare, wherever their route allows it."""
    return_to_depot: bool = False
    """Whether routes end at the depot. The leg back then counts in cost, mileage and time."""
    one_driver_per_door: bool = True
    """Orders at one place go with one driver, unless they do not fit or their windows differ."""
    max_attempts: int = Field(default=2, ge=1, le=100)
    """How often an order goes out before it has failed for good."""
    failed_pay_percent: Percent = 50.0
    """The share of an order's pay that a failed attempt earns."""
    cancelled_pay_percent: Percent = 25.0
    """The share that it earns if it is cancelled once its driver was due to leave."""
    currency: str | None = Field(default=None, min_length=1, max_length=10)
    """Shown beside money, such as "EUR". Unset: that of the orders' pay column, if any."""
    grace_minutes: Amount = 0.0
    """How late a driver may reach the depot from an earlier route, and still be selected."""
    call_minutes: Positive = 120.0
    """How long after a wave's start its queue can still be called; at least the wave's length."""
    cutoff_minutes: Annotated[Amount, Field(le=24 * 60)] = 0.0
    """A wave is locked this long before its start. From then on its routes are only amended."""
    accept_minutes: Annotated[Positive, Field(le=24 * 60)] | None = None
    """With `dzwp serve`, how long a driver has to accept a route. Unset: they need not accept."""
    late_orders: Literal["urgent", "all"] = "urgent"
    """Which late orders join a locked wave: the "urgent" ones that cannot wait, or "all"."""

    @property
    def budget(self) -> float:
        """Return ``budget_percent`` as a share, such as 0.025."""
        return round(self.budget_percent / 100, 12)

    def columns(self) -> dict[str, Any]:
        """Return the terms as columns of a zone-wave, with the default speed filled in."""
        speed = FITTED_SPEED if self.speed_kmh is None else {"speed_gain": 0.0}
        shares = {
            "dispatch_budget": self.budget,
            "failed_pay": self.failed_pay_percent / 100,
            "cancelled_pay": self.cancelled_pay_percent / 100,
        }
        return self.model_dump() | speed | shares


class ZoneSettings(DispatchSettings):
    """A section ``[zones.NAME]`` gives a zone's depot, and any terms of its own."""

    depot: LatLng | None = None
    """[lat, lng] where routes start."""
    centre: LatLng | None = None
    """[lat, lng]; an order with no zone goes to the nearest centre. Unset: the depot."""


class VehicleSettings(_Section):
    """A section ``[vehicles.NAME]`` gives defaults to the sign-ups that name that vehicle."""

    capacity: Positive | None = None
    """The vehicle's room, in the unit of the orders' sizes."""
    max_weight: Positive | None = None
    """The most weight that it may carry. Unset: no limit."""
    profile: Profile | None = None
    """Whose roads and speeds it has: "car" or "bicycle". Unset: the zone's."""
    speed_kmh: Annotated[float, Field(ge=SLOWEST_KMH, strict=True)] | None = None
    """One driving speed for all its legs. Unset: that of its profile."""
    cost_per_km: Amount | None = None
    """Mileage refunded per km driven. Unset: the zone's."""
    max_stops: int | None = Field(default=None, ge=1, le=MOST_STOPS, strict=True)
    """The most doors on one route. Unset: no limit."""


class RoadSettings(_Section):
    """The section ``[roads]`` names the map. Without one, legs are straight-line estimates."""

    extract: Path | None = None
    """An OpenStreetMap .osm.pbf file, from the workspace's folder. Needs Python 3.12."""
    url: str | None = None
    """Or your own OSRM server, such as "http://localhost:5000"."""
    bicycle_url: str | None = None
    """A second server, for bicycles: one server has one profile. Unset: url."""
    time_factor: Positive = 1.9
    """Multiplies OSRM's car times. Amazon's recorded ones are 1.5 to 2 times as long."""
    bicycle_time_factor: Positive = 1.0
    """Multiplies OSRM's bicycle times."""
    max_snap_metres: Positive = 200.0
    """A stop farther than this from a road is refused."""
    avoid_ferries: bool = False
    """Whether routes keep off ferries. Ferry km are never refunded as driven."""
    timeout_seconds: Positive = 10.0
    """How long one request to the server may take."""
    retries: int = Field(default=2, ge=0, le=10)
    """How often a failed request is sent again."""
    table_limit: int = Field(default=100, ge=2, le=1_000)
    """The server's --max-table-size. A lower one is found out from its refusals."""
    on_failure: Literal["estimate", "fail"] = "estimate"
    """When the server fails, plan on an "estimate" and say so, or "fail"."""

    @property
    def enabled(self) -> bool:
        """Return whether an extract or a server is set."""
        return self.extract is not None or self.url is not None

    def factor(self, profile: Profile) -> float:
        """Return the factor by which OSRM's times are multiplied for a profile."""
        return self.time_factor if profile == "car" else self.bicycle_time_factor

    @model_validator(mode="after")
    def _check_map(self) -> Self:
        if self.extract is not None and self.url is not None:
            raise ValueError("give extract or url, not both")
        if self.bicycle_url is not None and self.url is None:
            raise ValueError("bicycle_url needs url")
        # Not by a field's pattern, whose message would repeat a password.
        for name, url in (("url", self.url), ("bicycle_url", self.bicycle_url)):
            if url is not None and not re.fullmatch(r"https?://[^\s/]\S*", url):
                raise ValueError(f"{name} should be like http://host:5000, with no spaces")
        return self


class CarryOverSettings(_Section):
    """The section ``[carry_over]`` says how earlier waves count toward a driver's share."""

    enabled: bool = False
    """Give more work now to drivers who were short-changed earlier."""
    weight: Share = 0.5
    """How much of a driver's balance counts, from 0 to 1."""
    window_days: int = Field(default=14, ge=1, le=366)
    """Days of earlier waves that count towards a balance, and towards credit in rotation."""


class Vehicle(_Section):
    """A simulated class of vehicle has a capacity and a share of the drivers."""

    capacity: Positive
    share: Positive


class SimulationSettings(_Section):
    """The section ``[simulation]`` says how Amazon's routes or the sample become waves."""

    seed: int = Field(default=0, ge=0)
    """Seeds the zones, orders and sign-ups."""
    stations: tuple[str, ...] = ()
    """Station codes. Empty: the Los Angeles ones if there are any, else all."""
    zones: int = Field(default=5, ge=1, le=200)
    """How many zones the stations share."""
    size: Literal["litres", "packages"] = "litres"
    """An order's size: its volume in "litres", or its number of "packages"."""
    fewest_orders: int = Field(default=50, ge=1, le=5_000)
    """Mean orders per wave in the quietest zone."""
    most_orders: int = Field(default=150, ge=1, le=5_000)
    """Mean orders per wave in the busiest zone."""
    vehicles: tuple[Vehicle, ...] = Field(
        default=(Vehicle(capacity=200, share=0.8), Vehicle(capacity=400, share=0.2)), min_length=1
    )
    """The classes of vehicle, and each one's share of the drivers."""
    windows: bool = False
    """Keep Amazon's delivery windows, as long after the wave's start as after the van's."""
    supply: Positive = 3.0
    """The length of the queue, as a multiple of the drivers that the orders need."""

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        if self.fewest_orders > self.most_orders:
            raise ValueError("fewest_orders is more than most_orders")
        return self


class InboxSettings(_Section):
    """The section ``[inbox]`` says how tables are read.

    What is unset is inferred from each file, or refused if it is ambiguous.
    """

    date_order: Literal["dmy", "mdy"] | None = None
    """Either "dmy" or "mdy", for dates such as 03/04/2026."""
    repeated_hour: Literal["first", "second"] | None = None
    """Either "first" or "second", for local times in the hour that DST repeats."""
    decimal_mark: Literal[".", ","] | None = None
    """Either "." or ",", for numbers such as 1,250."""
    encoding: str | None = None
    """Of text files that are not Unicode, such as "cp1252"."""
    max_km: Positive = 150.0
    """An order farther than this from its depot is a bad row."""
    settle_seconds: Amount = 10.0
    """How long the inbox must lie unchanged before it is read unasked."""
    order_ids: Literal["unique", "daily"] = "unique"
    """Either "unique", or "daily" if each day numbers its orders anew: 17 is then 2026-03-04/17."""
    size_unit: SizeUnit | None = None
    """What sizes are converted to and pay_rate is per, such as "lb". "metric" is kg or litres."""
    default_size: Amount | None = None
    """The size of an order that states none. Unset: 1, in a table with no column for it."""
    skip_statuses: tuple[str, ...] = ()
    """Orders with these statuses are left out, as cancelled ones are: ["on hold", "picked up"]."""
    columns: dict[Column, str | tuple[str, ...]] = {}
    """Your own headers, such as order_id = "Booking Ref"."""
    capacities: dict[str, Positive] = {}
    """By type of vehicle, the capacity of a driver who states none, such as bike = 40."""


class ScheduleSettings(_Section):
    """The section ``[schedule]`` says when scheduled runs start, and how long they are kept."""

    dispatch_lead_minutes: int = Field(default=60, ge=1, le=24 * 60)
    """The day is dispatched this long before its first wave."""
    refresh_lead_minutes: int = Field(default=15, ge=1, le=24 * 60)
    """What has changed is replanned this long before each wave's cutoff."""
    overnight_at: time = time(3, 30)
    """When the trailing days are looked over."""
    trailing_days: int = Field(default=3, ge=0, le=366)
    """How far back that goes."""
    history_days: int | None = Field(default=None, ge=1)
    """Dagster forgets runs that ended longer ago than this. Unset: it keeps all. Plans stay."""


class AlertSettings(_Section):
    """The section ``[alerts]`` says when an unplanned wave is a fault, and where alerts go."""

    lead_minutes: int = Field(default=10, ge=1, le=24 * 60)
    """The check next_wave_is_planned fails when a wave this near has no plan."""
    webhook: str | None = Field(default=None, pattern=r"^https?://\S+$", repr=False)
    """A URL to which failed runs and failed checks are posted, as JSON."""
    format: Literal["json", "slack", "teams", "google_chat", "discord"] = "json"
    """The body to post: "json" has every field; or "slack", "teams", "google_chat", "discord"."""


class ServiceSettings(_Section):
    """The section ``[service]`` configures `dzwp serve`."""

    public_url: str | None = Field(default=None, pattern=r"^https?://[^\s/?#]+/?$")
    """Where drivers and customers reach `dzwp serve`, such as "https://dispatch.example.org"."""
    link_days: int = Field(default=90, ge=1, le=3_660)
    """How long a driver's link is valid."""
    publish_seconds: Amount = 60.0
    """Deliveries that the service has recorded reach the warehouse and the exports this often."""


class ClusterSettings(_Section):
    """The section ``[cluster]`` shares searches among machines.

    The environment variables DZWP_REDIS_URL and DZWP_POSTGRES_URL name the servers.
    """

    enabled: bool = False
    """Share searches among the machines that run `dzwp worker`, and keep runs in PostgreSQL."""
    max_steps: int = Field(default=100, ge=1, le=2_000)
    """Deal the work into at most this many steps. A few for each core of the cluster is enough."""
    patience_seconds: float = Field(default=30.0, ge=1, strict=True)
    """A worker that is silent this long is taken for dead, and its steps go to the others."""


class Settings(_Section):
    """The settings are all the sections of a workspace's dzwp.toml."""

    calendar: Calendar
    source: SourceSettings = SourceSettings()
    search: SearchSettings = SearchSettings()
    dispatch: DispatchSettings = DispatchSettings()
    pay_floor: PayFloorSettings = PayFloorSettings()
    zones: dict[Annotated[str, Field(min_length=1)], ZoneSettings] = {}
    vehicles: dict[Annotated[str, Field(min_length=1)], VehicleSettings] = {}
    roads: RoadSettings = RoadSettings()
    carry_over: CarryOverSettings = CarryOverSettings()
    simulation: SimulationSettings = SimulationSettings()
    inbox: InboxSettings = InboxSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    alerts: AlertSettings = AlertSettings()
    service: ServiceSettings = ServiceSettings()
    cluster: ClusterSettings = ClusterSettings()

    def terms(self, zone: str) -> DispatchSettings:
        """Return a zone's terms: ``[dispatch]``, overridden by the zone's own section."""
        own = self.zones.get(zone, ZoneSettings())
        overrides = own.model_dump(exclude_unset=True, exclude={"depot", "centre"})
        return self.dispatch.model_copy(update=overrides)

    @property
    def looks_back(self) -> bool:
        """Return whether plans depend on earlier days, through carry-over or rotation."""
        zones = [self.dispatch, *map(self.terms, self.zones)]
        return self.carry_over.enabled or any(terms.selection == "rotation" for terms in zones)

    @model_validator(mode="after")
    def _check_pay(self) -> Self:
        is_inbox = self.source.kind == "inbox"
        zones = [*map(self.terms, self.zones)] if is_inbox else [self.dispatch]
        if self.search.measure == SHORTFALL and any(z.hourly_target is None for z in zones):
            raise ValueError('search.measure: "shortfall" needs hourly_target in [dispatch]')
        for rate in self.pay_floor.rates if is_inbox else ():
            if rate.zone is not None and rate.zone not in self.zones:
                known = ", ".join(self.zones)
                raise ValueError(f"pay_floor.rates: zone {rate.zone!r} is not one of {known}")
        return self

    @model_validator(mode="after")
    def _check_vehicles(self) -> Self:
        seen: dict[str, str] = {}
        for name in self.vehicles:
            other = seen.setdefault("".join(filter(str.isalnum, name.casefold())), name)
            if other != name:
                raise ValueError(f"vehicles.{name}: a sign-up cannot tell it from vehicles.{other}")
        return self

    @model_validator(mode="after")
    def _check_zones(self) -> Self:
        for name in self.zones:
            if self.terms(name).currency != self.dispatch.currency:
                raise ValueError(f"zones.{name}: pay is summed over zones, so set one currency")
            if self.terms(name).cutoff_minutes != self.dispatch.cutoff_minutes:
                raise ValueError(f"zones.{name}: a wave locks as a whole, so set one cutoff")
        if self.source.kind == "inbox":
            if not self.zones:
                raise ValueError("an inbox needs at least one [zones.NAME] with its depot")
            if lacking := [name for name, zone in self.zones.items() if zone.depot is None]:
                raise ValueError(f"zones.{lacking[0]} needs depot = [lat, lng]")
        return self
