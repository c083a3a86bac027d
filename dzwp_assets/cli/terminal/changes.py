"""Who has to be told of a new plan."""

from collections.abc import Iterator
from datetime import datetime

from duckdb import DuckDBPyConnection

_CHANGES = """
SELECT wave, revision, change, string_agg(driver_id, ', ' ORDER BY driver_id) FROM route_changes
WHERE scenario = 'base' AND revision > 1 AND issued_at >= ? GROUP BY ALL ORDER BY ALL
"""
_WORDS = {"new": "a new route for", "changed": "a changed route for", "removed": "no route for"}


def changed_routes(connection: DuckDBPyConnection, since: datetime) -> Iterator[str]:
    for wave, revision, change, drivers in connection.sql(_CHANGES, params=[since]).fetchall():
        yield f"Wave {wave}, revision {revision}: {_WORDS[change]} {drivers}."
