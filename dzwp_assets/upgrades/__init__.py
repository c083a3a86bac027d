"""Bringing a workspace of an older format up to date."""

from datetime import datetime

from dzwp_assets.workspace import Workspace
from warehouse.location import Folder


def open_upgraded(given: Folder = None, now: datetime | None = None) -> Workspace:
    return Workspace.open(given)
