"""This module reads dzwp.toml into settings, and writes settings as a commented dzwp.toml."""

import tomllib
from collections.abc import Mapping
from datetime import time
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel, ValidationError
from tomlkit.items import Table

from dzwp_assets.workspace.settings import Settings
from solver.errors import InputError, explain, list_faults
from solver.formats.text import read_text

_MOST_BYTES = 10_000_000
_SECRET = {"alerts", "webhook"}  # a webhook's URL is often its password
_REMARKS = {
    "dispatch": "The terms of all zones. A [zones.NAME] section can set its own.",
    "pay_floor": "The least that a driver earns. What their pay lacks of it is a top-up.",
    "roads": "With neither an extract nor a url, km are estimates from straight lines.",
    "inbox": "What is unset here is worked out from each file, or refused if it is ambiguous.",
    "schedule": "Schedules run while `dzwp ui` does. Restart it after changing these times.",
    "cluster": "Needs the cluster extra, DZWP_REDIS_URL and DZWP_POSTGRES_URL.",
}
_VEHICLE_EXAMPLE = (
    "A type of vehicle gives defaults to the sign-ups that name it in their column `vehicle`.",
    "It takes capacity, max_weight, profile, speed_kmh, cost_per_km and max_stops.",
    *("[vehicles.bike]", "capacity = 40", 'profile = "bicycle"', "cost_per_km = 0.1"),
)


def read_settings_text(path: Path) -> str:
    """Return the text of a settings file, or raise ``InputError``."""
    return read_text(path, _MOST_BYTES)


def parse_settings(text: str, path: Path) -> Settings:
    """Parse TOML text into settings, or raise an ``InputError`` that names ``path``."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return validate_settings(document, path)


def validate_settings(document: dict[str, Any], path: Path) -> Settings:
    """Turn a parsed document into settings, or raise an ``InputError`` that lists its faults."""
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(list_faults(path, explain(error, document, _SECRET))) from None


def with_amazon(text: str, folder: Path) -> str:
    """Return a settings file's text with ``folder`` as its source, keeping comments and layout."""
    if "folder" not in tomlkit.parse(text).get("source", {}):
        text = text.replace("\n# folder =\n", '\nfolder = ""\n', 1)
    document = tomlkit.parse(text)
    document.setdefault("source", {}).update(kind="amazon", folder=str(folder))
    return tomlkit.dumps(document)


def settings_text(settings: Settings) -> str:
    """Return a commented dzwp.toml, with the sections that its kind of source uses."""
    unread = "simulation" if settings.source.kind == "inbox" else "inbox"
    document = tomlkit.document()
    for name, section in settings:
        if name == "vehicles" and not section and unread != "inbox":
            document.add(tomlkit.nl())
            for line in _VEHICLE_EXAMPLE:
                document.add(tomlkit.comment(line))
        elif isinstance(section, dict):
            named = tomlkit.table(is_super_table=True)
            for key, own in section.items():
                named[key] = _table(own, own.model_dump(exclude_unset=True))
            document[name] = named
        elif name != unread:
            values = section.model_dump(by_alias=True)
            document[name] = _table(section, values, _REMARKS.get(name))
    return tomlkit.dumps(document)


def _table(section: BaseModel, values: Mapping[str, Any], remark: str | None = None) -> Table:
    table = tomlkit.table()
    if remark:
        table.add(tomlkit.comment(remark)).add(tomlkit.nl())
    for name, value in values.items():
        table.add(tomlkit.comment(str(type(section).model_fields[name].description)))
        if value is None:
            table.add(tomlkit.comment(f"{name} ="))
        elif name == "rates" and not value:
            table.add(tomlkit.comment("[[pay_floor.rates]]"))
        elif value == {}:
            # An empty section could not be pasted in a second time.
            table.add(tomlkit.comment(f"[inbox.{name}]"))
        else:
            table[name] = _item(value)
    return table


def _item(value: Any) -> Any:
    if isinstance(value, tuple):
        entries = tomlkit.array()
        entries.extend(map(_without_unset, value))
        return entries
    if isinstance(value, Path):
        return str(value)
    return value.isoformat("minutes") if isinstance(value, time) else value


def _without_unset(entry: Any) -> Any:
    """Leave out an entry's values that are None, which TOML cannot write."""
    return {k: v for k, v in entry.items() if v is not None} if isinstance(entry, dict) else entry
