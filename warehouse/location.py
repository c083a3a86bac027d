"""This module finds the workspace's folder, and names its settings file and its warehouse."""

import os
from pathlib import Path

SETTINGS_FILE = "dzwp.toml"
DATABASE_FILE = "warehouse.duckdb"
WORKSPACE_VARIABLE = "DZWP_WORKSPACE"

Folder = str | os.PathLike[str] | None


def find_workspace(given: Folder = None) -> Path:
    """Return the workspace's folder.

    This is the folder given, else ``DZWP_WORKSPACE``, else the workspace that contains the current
    folder, else ``./workspace``.
    """
    if named := given or os.environ.get(WORKSPACE_VARIABLE):
        return Path(named).expanduser().resolve()
    here = Path.cwd()
    around = (folder for folder in (here, *here.parents) if (folder / SETTINGS_FILE).is_file())
    return next(around, here / "workspace")
