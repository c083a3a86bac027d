"""Telling files that are still being written from files that have landed."""

import time

from dzwp_assets.sources.inbox.ingest.files import listing
from dzwp_assets.workspace import Workspace
from warehouse.location import SETTINGS_FILE
from warehouse.versions import fingerprint

_MOST_WAITS = 6


def inputs_mark(workspace: Workspace) -> str:
    """Changes when a table or the settings do."""
    settings = (workspace.root / SETTINGS_FILE).read_bytes()
    return fingerprint(listing(workspace.inbox), settings)


def wait_for_quiet_inbox(workspace: Workspace) -> None:
    """Give a writer time to finish, but not for ever: a wave is about to start."""
    settle = workspace.settings.inbox.settle_seconds
    for _ in range(_MOST_WAITS if workspace.is_live else 0):
        newest = max((file.mtime_ns for file in listing(workspace.inbox)), default=0)
        age = time.time() - newest / 1e9
        if not 0 <= age < settle:
            return
        time.sleep(settle - age)
