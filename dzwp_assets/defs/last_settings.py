"""The last dzwp.toml that could be read, which keeps Dagster and its alerts going after a typo."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings_file import parse_settings, read_settings_text
from solver import InputError
from warehouse.location import SETTINGS_FILE
from warehouse.store.files import make_folder
from warehouse.store.store import Store

_COPY = Path("cache", "last-good-settings.toml")


def open_despite_typos(root: Path) -> tuple[Workspace, str | None]:
    """Return the workspace, and what is wrong with its dzwp.toml or else None.

    If something is wrong, the workspace has its last good settings. Nothing may be planned on them.
    """
    path, copy, store = root / SETTINGS_FILE, root / _COPY, Store(root)
    store.refuse_newer()
    try:
        text = read_settings_text(path)
        settings = parse_settings(text, path)
    except InputError as error:
        with suppress(InputError):
            return Workspace(root, parse_settings(read_settings_text(copy), path), store), str(
                error
            )
        raise
    with suppress(OSError):  # a full disk must not silence the alerts about it
        _keep(text.encode(), copy)
    return Workspace(root, settings, store), None


def _keep(content: bytes, copy: Path) -> None:
    """Write a copy that only its owner can read, as it may hold the webhook's URL."""
    if copy.exists() and copy.read_bytes() == content and not copy.stat().st_mode & 0o077:
        return
    make_folder(copy.parent)
    descriptor, name = tempfile.mkstemp(".part", dir=copy.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        Path(name).replace(copy)
    finally:
        Path(name).unlink(missing_ok=True)
