"""This module creates workspaces, and points a workspace at Amazon's files."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

from dzwp_assets.ledger.clock import utc_now
from dzwp_assets.sources.inbox.examples import EXAMPLE_ZONES, write_examples
from dzwp_assets.sources.opening import open_source
from dzwp_assets.upgrades import open_upgraded
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.settings import Settings
from dzwp_assets.workspace.settings_file import (
    parse_settings,
    read_settings_text,
    settings_text,
    validate_settings,
    with_amazon,
)
from solver import InputError
from warehouse.location import SETTINGS_FILE
from warehouse.store.files import make_folder, replacing
from warehouse.store.store import Store

_DAYS_BACK = 10


def open_or_create(root: Path, amazon: Path | None = None) -> Workspace:
    """Open a workspace, or create one that simulates waves from the synthetic sample.

    If ``amazon`` is given, the workspace takes its orders from that folder from now on.
    """
    path = root / SETTINGS_FILE
    if path.exists():
        workspace = open_upgraded(root)
        if amazon is None:
            return workspace
        if workspace.is_live:
            raise InputError(f"{root} dispatches from its inbox; give --amazon another --workspace")
        text = read_settings_text(path)
    else:
        _make_private(root)
        text = settings_text(_new_settings(root, Calendar.model_fields["timezone"].default))
    if amazon is not None:
        text = with_amazon(text, amazon.expanduser().absolute())
        # Files that cannot be read must not become the source.
        open_source(Workspace(root, parse_settings(text, path), Store(root))).zones()
    _write_settings(root, text)
    return open_upgraded(root)


def create_inbox_workspace(root: Path, timezone: str) -> tuple[Workspace, date | None]:
    """Create a workspace for real orders, and return it with the day of its example tables.

    If the inbox has files already, no examples are written, and the day is None.
    """
    if (root / SETTINGS_FILE).exists():
        raise InputError(f"{root} is a workspace already; name a new one with --workspace")
    sections = {"dispatch": {"cutoff_minutes": 15}, "inbox": {"size_unit": "metric"}}
    settings = _new_settings(
        root, timezone, source={"kind": "inbox"}, zones=EXAMPLE_ZONES, **sections
    )
    workspace = Workspace(root, settings, Store(root))
    # Tomorrow's waves have not started, so the examples can be edited and planned again.
    day = settings.calendar.day_of(now := utc_now()) + timedelta(1)
    _make_private(root)
    make_folder(workspace.inbox)
    if is_empty := not any(workspace.inbox.iterdir()):
        write_examples(workspace.inbox, settings.calendar, day, now)
    _write_settings(root, settings_text(settings))
    return workspace, day if is_empty else None


def _make_private(root: Path) -> None:
    """Let only its owner into a new workspace, as it will hold customers' details and pay."""
    root.mkdir(parents=True, exist_ok=True)
    root.chmod(0o700)


def _new_settings(root: Path, timezone: str, **sections: Any) -> Settings:
    def starting(day: date) -> Settings:
        calendar = {"start": day, "timezone": timezone}
        return validate_settings({"calendar": calendar} | sections, root / SETTINGS_FILE)

    today = starting(date.min).calendar.day_of(utc_now())
    return starting(today - timedelta(_DAYS_BACK))


def _write_settings(root: Path, text: str) -> None:
    with Store(root).lock, replacing(root / SETTINGS_FILE) as scratch:
        scratch.write_bytes(text.encode())
    make_folder(root / "inbox")
