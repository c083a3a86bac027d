"""dzwp.toml. Each section is a class; docs/settings.md says what each setting does."""

import tomllib
from datetime import time
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from dzwp_assets.waves import Calendar
from solver import InputError
from solver.errors import explain, list_faults

Amount = Annotated[float, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
LatLng = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SourceSettings(_Section):
    kind: Literal["sample", "amazon", "inbox"] = "sample"
    folder: Path | None = None

    @model_validator(mode="after")
    def _check_folder(self) -> Self:
        if self.kind == "amazon" and self.folder is None:
            raise ValueError('kind = "amazon" needs the folder that holds the files')
        return self


class SearchSettings(_Section):
    measure: Literal["range", "mad", "sd", "cv", "gini"] = "cv"
    method: Literal["auto", "annealing", "nsga2", "exact"] = "auto"
    seed: int = Field(0, ge=0, lt=2**63)
    effort: Positive = 1.0
    workers: int | None = Field(None, ge=1)


class DispatchSettings(_Section):
    """The terms of dispatch. ``[dispatch]`` sets them for all zones; a zone may set its own."""

    pay_rate: Amount = 0.2
    cost_per_km: Amount = 0.45
    detour_factor: Positive = 1.3
    budget_percent: Amount = 2.5
    shortage: Literal["postpone", "bonus"] = "postpone"
    postponement_penalty: Amount = 0.0
    max_minutes: Positive | None = None
    speed_kmh: Positive = 25.0
    service_minutes: Amount = 2.0

    @property
    def budget(self) -> float:
        return round(self.budget_percent / 100, 12)


class ZoneSettings(DispatchSettings):
    depot: LatLng | None = None
    centre: LatLng | None = None


class CarryOverSettings(_Section):
    enabled: bool = False
    weight: Share = 0.5
    window_days: int = Field(7, ge=1, le=366)


class Vehicle(_Section):
    capacity: Positive
    share: Positive


class SimulationSettings(_Section):
    """How Amazon routes, or the sample, become zones, waves of orders and sign-up queues."""

    seed: int = Field(0, ge=0)
    stations: tuple[str, ...] = ()
    zones: int = Field(5, ge=1, le=200)
    size: Literal["litres", "packages"] = "litres"
    fewest_orders: int = Field(50, ge=1, le=5_000)
    most_orders: int = Field(150, ge=1, le=5_000)
    vehicles: tuple[Vehicle, ...] = Field(
        (Vehicle(capacity=200, share=0.8), Vehicle(capacity=400, share=0.2)), min_length=1
    )
    supply: Positive = 3.0

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        if self.fewest_orders > self.most_orders:
            raise ValueError("fewest_orders is more than most_orders")
        return self


class InboxSettings(_Section):
    """How tables are read. What is left unset is worked out, or refused if it is ambiguous."""

    date_order: Literal["dmy", "mdy"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: str | None = None
    max_km: Positive = 150.0
    settle_seconds: Amount = 10.0


class ScheduleSettings(_Section):
    dispatch_lead_minutes: int = Field(60, ge=1, le=24 * 60)
    refresh_lead_minutes: int = Field(15, ge=1, le=24 * 60)
    overnight_at: time = time(3, 30)
    trailing_days: int = Field(3, ge=0, le=366)


class Settings(_Section):
    calendar: Calendar
    source: SourceSettings = SourceSettings()
    search: SearchSettings = SearchSettings()
    dispatch: DispatchSettings = DispatchSettings()
    zones: dict[Annotated[str, Field(min_length=1)], ZoneSettings] = {}
    carry_over: CarryOverSettings = CarryOverSettings()
    simulation: SimulationSettings = SimulationSettings()
    inbox: InboxSettings = InboxSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    def terms(self, zone: str) -> DispatchSettings:
        """``[dispatch]``, overridden by what the zone's own section sets."""
        own = self.zones.get(zone, ZoneSettings())
        overrides = own.model_dump(exclude_unset=True, exclude={"depot", "centre"})
        return self.dispatch.model_copy(update=overrides)

    @model_validator(mode="after")
    def _check_zones(self) -> Self:
        if self.source.kind == "inbox":
            if not self.zones:
                raise ValueError("an inbox needs at least one [zones.NAME] with its depot")
            if lacking := [name for name, zone in self.zones.items() if zone.depot is None]:
                raise ValueError(f"zones.{lacking[0]} needs depot = [lat, lng]")
        return self


def read_settings(path: Path) -> Settings:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read as UTF-8 text: {error}") from None
    return parse_settings(text, path)


def parse_settings(text: str, path: Path) -> Settings:
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(list_faults(path, explain(error, document))) from None
