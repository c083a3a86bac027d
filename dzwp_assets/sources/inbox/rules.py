"""This module defines the settings and context with which a table is read."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.calendar import Calendar, Wave
from dzwp_assets.workspace.settings import InboxSettings, VehicleSettings

# The flags that are not named as their settings are.
FLAGS = {"columns": "column", "capacities": "capacity", "skip_statuses": "skip_status"}


class Pace(NamedTuple):
    """A pace says how fast a zone's drivers cover a straight line, in fields of ``Instance``."""

    detour_factor: float
    speed_kmh: float
    speed_gain: float


@dataclass(frozen=True)
class Rules:
    """The rules are all that a reader needs beside the file: settings, zones and calendar.

    They also word the remedies in messages, which differ between a workspace and a command's flags.
    """

    settings: InboxSettings
    timezone: ZoneInfo
    zones: tuple[Zone, ...]
    calendar: Calendar | None  # None for `dzwp solve`, whose tables are one zone-wave
    only_wave: Wave | None = None  # the tables' single wave, if their clock times need one
    currency: str | None = None
    paces: tuple[Pace, ...] = ()  # one for each of ``zones``, in an inbox
    vehicles: Mapping[str, VehicleSettings] = field(default_factory=dict)
    is_past: bool = False  # whether each table is of orders that have been delivered, for a replay

    def remedy(self, setting: str, *choices: str) -> str:
        """Return advice on how to change ``setting``, in dzwp.toml or with a flag."""
        if self.calendar is None:
            return f"pass --{setting.replace('_', '-')} {' or '.join(choices)}".strip()
        values = " or ".join(choice if choice.isdigit() else _quoted(choice) for choice in choices)
        return f"set [inbox] {setting}{' = ' if choices else ''}{values} in dzwp.toml"

    def lines_to_paste(self, section: str, entries: Mapping[str, str | int]) -> str:
        """Return advice on how to add ``entries`` to [inbox.columns] or [inbox.capacities]."""
        if self.calendar is None:
            flags = (f"--{FLAGS[section]} {_quoted(f'{k}={v}')}" for k, v in entries.items())
            return f"pass {' '.join(flags)}"
        lines = (f"{_key(key)} = {_quoted(value)}" for key, value in entries.items())
        return f"add to [inbox.{section}] in dzwp.toml: {' and '.join(lines)}"

    def vehicle_to_paste(self, vehicle: str, setting: str, value: int) -> str:
        """Return advice on how to give a type of vehicle a value for ``setting``."""
        if self.calendar is None:
            return f"pass --vehicle {_quoted(f'{vehicle}.{setting}={value}')}"
        return f"add to [vehicles.{_key(vehicle)}] in dzwp.toml: {setting} = {value}"


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False)


NO_RULES = Rules(InboxSettings(), ZoneInfo("UTC"), (), None)
