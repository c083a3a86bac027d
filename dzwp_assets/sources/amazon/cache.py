"""Keep the city as one Parquet file, so that the raw files are parsed once."""

import hashlib
import io
import json
import zlib
from collections.abc import Callable
from pathlib import Path

import polars as pl
from filelock import FileLock

from dzwp_assets.sources.amazon.city import City
from dzwp_assets.sources.source import Zone

_VERSION = 1  # Raise it when the same files and settings would give another city.


def cached_city(cache: Path, inputs: object, build: Callable[[], City]) -> City:
    """The city kept for ``inputs`` (any JSON value), built first if absent or damaged."""
    key = hashlib.sha256(json.dumps([_VERSION, inputs]).encode()).hexdigest()[:16]
    if city := _load(cache, key):
        return city
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "city.lock"):
        # Another process may have built it while this one waited.
        if city := _load(cache, key):
            return city
        city = build()
        _store(cache, key, city)
        return city


def _file_name(key: str, content: bytes) -> str:
    """Parquet would not notice a changed byte, so the name carries a checksum."""
    return f"city-{key}-{zlib.crc32(content):08x}.parquet"


def _load(cache: Path, key: str) -> City | None:
    for path in cache.glob(f"city-{key}-*.parquet"):
        try:
            content = path.read_bytes()
        except OSError:
            continue
        if path.name == _file_name(key, content):
            zones, summary = json.loads(pl.read_parquet_metadata(io.BytesIO(content))["city"])
            zones = [Zone(name, tuple(depot), tuple(centre)) for name, depot, centre in zones]
            return City(zones, pl.read_parquet(content), summary)
    return None


def _store(cache: Path, key: str, city: City) -> None:
    buffer = io.BytesIO()
    metadata = {"city": json.dumps([city.zones, city.summary])}
    city.orders.write_parquet(buffer, compression="lz4", metadata=metadata)
    for outdated in cache.glob("city-*.parquet"):
        outdated.unlink(missing_ok=True)
    draft = cache / "city.part"
    draft.write_bytes(buffer.getvalue())
    draft.replace(cache / _file_name(key, buffer.getvalue()))
