"""This module chooses the time zone database: the system's, unless ``tzdata`` is newer."""

import os
import re
import zoneinfo
from contextlib import suppress
from pathlib import Path

import tzdata

_VERSION_FILES = ("tzdata.zi", "+VERSION")


def use_newest_database() -> None:
    """Make ``zoneinfo`` read the newest database at hand, here and in child processes."""
    if zoneinfo.TZPATH and (_system_version() or "") < tzdata.IANA_VERSION:
        os.environ["PYTHONTZPATH"] = ""
        zoneinfo.reset_tzpath()
        zoneinfo.ZoneInfo.clear_cache()


def _system_version() -> str | None:
    """Return the version, such as 2026a, of the first system database that states one."""
    for path in (Path(folder, name) for folder in zoneinfo.TZPATH for name in _VERSION_FILES):
        with suppress(OSError), path.open(encoding="ascii", errors="replace") as file:
            if version := re.search(r"\d{4}[a-z]+", file.readline()):
                return version[0]
    return None
