"""This module caches the city in one file, so that the raw files are parsed only once."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from dzwp_assets.sources.amazon.city import City
from dzwp_assets.sources.source import Zone
from warehouse.errors import DamagedError
from warehouse.store.bundles import Bundle, read_bundle, write_bundle
from warehouse.versions import fingerprint

_VERSION = 2  # Raise it when the same files and settings would give another city.


def cached_city(cache: Path, inputs: object, build: Callable[[], City]) -> City:
    """Return the city cached for ``inputs``, and build it first if it is absent or damaged.

    ``inputs`` is any JSON value that identifies the files and settings.
    """
    path = cache / f"city-{fingerprint(_VERSION, inputs)}.parquet"
    if city := _load(path):
        return city
    with FileLock(cache / "city.lock"):
        # Another process may have built it while this one waited.
        if city := _load(path):
            return city
        city = build()
        for outdated in cache.glob("city-*.parquet"):
            outdated.unlink()
        notes = {"zones": city.zones, "summary": city.summary}
        write_bundle(path, Bundle({"city": city.orders}, notes))
        return city


def _load(path: Path) -> City | None:
    with suppress(DamagedError):
        if kept := read_bundle(path):
            zones = [Zone(name, *map(tuple, places)) for name, *places in kept.notes["zones"]]
            return City(zones, kept.tables["city"], kept.notes["summary"])
    return None
