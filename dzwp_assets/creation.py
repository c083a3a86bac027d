"""Making a workspace, and pointing one at Amazon's files."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from tomlkit.items import Table

from dzwp_assets.settings import Settings, parse_settings, validate_settings
from dzwp_assets.sources.inbox.examples import EXAMPLE_ZONES, write_examples
from dzwp_assets.waves import Calendar
from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.files import replacing
from warehouse.location import SETTINGS_FILE
from warehouse.store import Store

_DAYS_BACK = 10
_REMARKS = {
    "dispatch": "The terms of all zones. A [zones.NAME] section can set its own.",
    "inbox": "What is unset here is worked out from each file, or refused if it is ambiguous.",
    "schedule": "Schedules run while `dzwp ui` does. Restart it after changing these times.",
    "cluster": "Needs the cluster extra, DZWP_REDIS_URL and DZWP_POSTGRES_URL.",
}


def open_or_create(root: Path, amazon: Path | None = None) -> Workspace:
    """The workspace, on the sample if it is new, and on ``amazon`` from now on if that is given."""
    path = root / SETTINGS_FILE
    if path.exists():
        workspace = Workspace.open(root)
        if amazon is None:
            return workspace
        if workspace.is_live:
            raise InputError(f"{root} dispatches from its inbox; give --amazon another --workspace")
        text = path.read_text(encoding="utf-8-sig")
    else:
        text = settings_text(_new_settings(root, Calendar.model_fields["timezone"].default))
    if amazon is not None:
        text = _with_amazon(text, amazon.expanduser().absolute())
        # Files that cannot be read must not become the source.
        Workspace(root, parse_settings(text, path), Store(root)).source.zones()
    _write_settings(root, text)
    return Workspace.open(root)


def create_inbox_workspace(root: Path, timezone: str) -> tuple[Workspace, date | None]:
    """A new workspace and the day of its example tables; None if the inbox had files already."""
    if (root / SETTINGS_FILE).exists():
        raise InputError(f"{root} is a workspace already; name a new one with --workspace")
    settings = _new_settings(root, timezone, source={"kind": "inbox"}, zones=EXAMPLE_ZONES)
    workspace = Workspace(root, settings, Store(root))
    # Tomorrow's waves have not started, so the examples can be edited and planned again.
    day = settings.calendar.day_of(datetime.now(UTC)) + timedelta(1)
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    if is_empty := not any(workspace.inbox.iterdir()):
        write_examples(workspace.inbox, settings.calendar, day)
    _write_settings(root, settings_text(settings))
    return workspace, day if is_empty else None


def settings_text(settings: Settings) -> str:
    """A commented dzwp.toml, with the sections that its kind of source reads."""
    unread = "simulation" if settings.source.kind == "inbox" else "inbox"
    document = tomlkit.document()
    for name, section in settings:
        if name == "zones":
            zones = tomlkit.table(is_super_table=True)
            for zone, terms in section.items():
                zones[zone] = _table(terms, terms.model_dump(exclude_unset=True))
            document[name] = zones
        elif name != unread:
            document[name] = _table(section, section.model_dump(), _REMARKS.get(name))
    return tomlkit.dumps(document)


def _table(section: BaseModel, values: Mapping[str, Any], remark: str | None = None) -> Table:
    table = tomlkit.table()
    if remark:
        table.add(tomlkit.comment(remark)).add(tomlkit.nl())
    for name, value in values.items():
        table.add(tomlkit.comment(str(type(section).model_fields[name].description)))
        if value is None:
            table.add(tomlkit.comment(f"{name} ="))
        else:
            table[name] = _item(value)
    return table


def _item(value: Any) -> Any:
    if isinstance(value, tuple):
        entries = tomlkit.array()
        entries.extend(value)
        return entries
    return value.isoformat("minutes") if isinstance(value, time) else value


def _new_settings(root: Path, timezone: str, **sections: Any) -> Settings:
    def starting(day: date) -> Settings:
        calendar = {"start": day, "timezone": timezone}
        return validate_settings({"calendar": calendar} | sections, root / SETTINGS_FILE)

    today = starting(date.min).calendar.day_of(datetime.now(UTC))
    return starting(today - timedelta(_DAYS_BACK))


def _with_amazon(text: str, folder: Path) -> str:
    if "folder" not in tomlkit.parse(text).get("source", {}):
        text = text.replace("\n# folder =\n", '\nfolder = ""\n', 1)
    document = tomlkit.parse(text)
    document.setdefault("source", {}).update(kind="amazon", folder=str(folder))
    return tomlkit.dumps(document)


def _write_settings(root: Path, text: str) -> None:
    with Store(root).lock, replacing(root / SETTINGS_FILE) as scratch:
        scratch.write_text(text, encoding="utf-8")
    (root / "inbox").mkdir(exist_ok=True)
