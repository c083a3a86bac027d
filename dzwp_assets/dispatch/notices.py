"""What a dispatcher has to be told, read from the warehouse for the terminal and the report."""

from datetime import date, datetime, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from dzwp_assets.workspace.calendar import Calendar

_FAULTS = "SELECT fault: unnest(faults) FROM (FROM inbox_files ORDER BY file)"
_NEVER_RUN = """
WITH latest AS (
    FROM record WHERE kind = 'order' AND key IN (
        SELECT key FROM record WHERE starts_at <= $now
        AND starts_at NOT IN (SELECT starts_at FROM zone_waves WHERE scenario = 'base')
    )
    QUALIFY row_number() OVER (PARTITION BY key ORDER BY entry DESC) = 1
)
SELECT starts_at FROM latest
WHERE status = 'accepted' AND starts_at <= $now
    AND starts_at NOT IN (SELECT starts_at FROM zone_waves WHERE scenario = 'base')
    AND id NOT IN (SELECT order_id FROM orders WHERE scenario = 'base')
"""
_TOO_LATE = """
SELECT order_id, wave, file, row FROM order_states
WHERE changed_too_late AND order_id IN ? ORDER BY wave, order_id
"""
_LATELY_CHANGED = """
SELECT DISTINCT id FROM record WHERE kind = 'order' AND received_at > ?
    AND key IN (SELECT key FROM record GROUP BY key HAVING count(*) > 1)
"""
_NEWS = timedelta(days=3)


def faults(connection: DuckDBPyConnection) -> list[str]:
    """Rejected rows and unreadable files, for as long as they lie in the inbox."""
    return connection.sql(_FAULTS).pl()["fault"].to_list()


def never_run(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> dict[date, int]:
    """By day, the orders whose wave started and was never run."""
    starts = connection.sql(_NEVER_RUN, params={"now": now}).pl()["starts_at"]
    days = starts.dt.convert_time_zone(calendar.timezone).dt.date()
    return dict(days.value_counts().sort("starts_at").rows())


def changed_too_late(connection: DuckDBPyConnection, now: datetime) -> pl.DataFrame:
    """The orders whose rows were changed in the last days, after they had gone out."""
    ids = connection.sql(_LATELY_CHANGED, params=[now - _NEWS]).pl()["id"].to_list()
    return connection.sql(_TOO_LATE, params=[ids]).pl() if ids else pl.DataFrame()
