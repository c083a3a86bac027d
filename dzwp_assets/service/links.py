"""This module finds the address with which drivers' and customers' links begin."""

from contextlib import suppress

from dzwp_assets.workspace import Workspace
from warehouse.store.files import replacing

USUAL_PORT = 8000
_FILE = "service-address"


def base_url(workspace: Workspace) -> str:
    """Return the public address of the service, or else the one at which it last listened."""
    if url := workspace.settings.service.public_url:
        return url.rstrip("/")
    with suppress(FileNotFoundError):
        return (workspace.store.root / _FILE).read_text("utf-8")
    return f"http://127.0.0.1:{USUAL_PORT}"


def note_address(workspace: Workspace, url: str) -> None:
    """Note where the service listens, for the links that commands print."""
    with replacing(workspace.store.root / _FILE) as scratch:
        scratch.write_text(url, "utf-8")
