"""This module says which drivers must be told of a changed route, or of corrected pay."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from duckdb import DuckDBPyConnection

from dzwp_assets.ledger.clock import DRIFT, utc_now
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.entries import closed_through
from dzwp_assets.ledger.pay import totals
from dzwp_assets.workspace import Workspace
from warehouse import WarehouseError, query

_CHANGES = """
SELECT wave, revision, change, string_agg(driver_id, ', ' ORDER BY driver_id) FROM route_changes
WHERE scenario = 'base' AND revision > 1 AND issued_at BETWEEN ? AND ?
GROUP BY ALL ORDER BY ALL
"""
_HAND_OVERS = """
SELECT driver_id, hand_over_from, hand_over_lat, hand_over_lng
FROM route_stops JOIN route_changes USING (scenario, wave, driver_id)
WHERE scenario = 'base' AND change = 'new' AND issued_at BETWEEN ? AND ? AND hand_over_from NOT NULL
ORDER BY ALL
"""
_WORDS = {"new": "a new route for", "changed": "a changed route for", "removed": "no route for"}


def unreported_since(workspace: Workspace, now: datetime) -> datetime:
    """Return the time from which revisions have yet to be reported to the dispatcher.

    This time is before ``now`` if a killed run may have issued revisions that it never published.
    """
    with suppress(WarehouseError):
        sql = "SELECT max(issued_at) FROM route_changes"
        if published := query(sql, workspace=workspace.root).item():
            return min(now, published + timedelta.resolution)
    return now


def changed_routes(connection: DuckDBPyConnection, since: datetime) -> Iterator[str]:
    """Yield a sentence for each revision of a wave's routes since a moment."""
    # A run whose clock was ahead has left revisions that are dated in the future.
    span = [since, utc_now() + DRIFT]
    for wave, revision, change, drivers in connection.sql(_CHANGES, params=span).fetchall():
        yield f"Wave {wave}, revision {revision}: {_WORDS[change]} {drivers}."
    for taker, giver, lat, lng in connection.sql(_HAND_OVERS, params=span).fetchall():
        yield f"Driver {taker} fetches the parcels from {giver}, at {lat:.5f}, {lng:.5f}."


def corrections(ledger: Ledger, since: datetime) -> Iterator[str]:
    """Yield a sentence for each driver whose closed pay has been corrected since a moment."""
    if closed := closed_through(ledger):
        day = closed + timedelta(1)
        for driver_id, amount in totals(
            ledger, "day = ? AND is_late AND booked_at >= ?", day, since
        ).items():
            yield (
                f"Pay was closed, so {driver_id} gets a correction of {amount:+,} "
                f"on the statement of {day}."
            )
