"""All that a wave's plan depends on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dzwp_assets.dispatch.legs import ZoneLegs
from dzwp_assets.dispatch.rows import Driver, Order, Rows, ZoneWave
from dzwp_assets.dispatch.trips import Drive, Trip, estimated_minutes
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import DispatchSettings
from warehouse.store.fingerprints import fingerprint


class ZoneInputs(NamedTuple):
    zone_wave: ZoneWave
    terms: DispatchSettings
    orders: tuple[Order, ...]  # longest waiting first
    queue: tuple[Driver, ...]
    own_orders: int
    at_risk: tuple[str, ...]
    pool_factor: float
    bonus: float | None
    penalty: float
    # With roads. Gathering asks for no legs, so it leaves the rest of these to `measuring`.
    trips: tuple[Trip, ...] = ()  # the last of each driver in the queue
    legs: ZoneLegs | None = None
    fault: str | None = None  # why the zone-wave is held


@dataclass(frozen=True)
class WaveInputs:
    wave: Wave
    zones: list[ZoneInputs]  # those to plan
    kept: list[str]  # the zones that have started, and keep their rows
    late: Rows  # what has come for those since
    balances: dict[str, float]
    later_trips: list[Trip]  # when the past is planned: routes that have been driven since
    drive: Drive = estimated_minutes

    @cached_property
    def handed_digest(self) -> str:
        """Of what earlier waves have left."""
        waiting = [o for z in self.zones for o in z.orders if o.first_wave != self.wave.key]
        out = [(d.driver_id, d.reason) for z in self.zones for d in z.queue if d.reason]
        return fingerprint(waiting, out, self.balances, *(t for z in self.zones for t in z.trips))

    @cached_property
    def digest(self) -> str:
        own = fingerprint(self.wave.key, self.zones, self.kept, self.late, self.later_trips)
        return f"{own} {self.handed_digest}"
