"""What a dispatcher has to be told, whichever day they are looking at."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from dzwp_assets.exports.wording import counted
from dzwp_assets.workspace.calendar import Calendar
from warehouse.narrowing import EVENTS, ORDER_STATES

_FAULTS = "SELECT fault: unnest(faults) FROM (FROM inbox_files ORDER BY file)"
# Each notice has a quick query that narrows the search, so that a long record costs little.
_WITHOUT_A_PLAN = """
SELECT starts_at FROM record WHERE starts_at <= ? GROUP BY ALL
EXCEPT SELECT starts_at FROM zone_waves WHERE scenario = 'base'
"""
_NEVER_RUN = """
WITH unrun AS (
    SELECT DISTINCT id, starts_at FROM record WHERE kind = 'order' AND starts_at IN $starts
), latest AS (
    FROM record WHERE kind = 'order' AND key = 'order ' || id AND id IN (SELECT id FROM unrun)
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY entry DESC) = 1
)
SELECT starts_at FROM latest SEMI JOIN unrun USING (id, starts_at)
WHERE status = 'accepted' AND id NOT IN (
    SELECT order_id FROM orders WHERE scenario = 'base' AND order_id IN (SELECT id FROM unrun)
    AND (status = 'planned' OR wave >= latest.wave)
)
"""
_LATELY_CHANGED = """
SELECT id FROM record WHERE kind = 'order'
AND id IN (SELECT id FROM record WHERE received_at > ? AND kind = 'order')
GROUP BY id HAVING count(*) > 1
"""
_TOO_LATE = f"FROM {ORDER_STATES} WHERE changed_too_late ORDER BY wave, order_id"
_IN_DOUBT = """
WITH told AS (
    SELECT entry, id, "at", driver_id, starts_at FROM record
    WHERE kind = 'event' AND status = 'accepted' AND received_at > ?
), counted AS (
    SELECT entry FROM outcomes x JOIN told t ON t.id = x.order_id AND t.at = x.at
    WHERE scenario = 'base' AND outcome IN ('delivered', 'failed')
    AND t.starts_at IS NULL AND coalesce(t.driver_id = x.driver_id, true)
)
SELECT DISTINCT id FROM told ANTI JOIN counted USING (entry)
"""
_STRAY = f"""
FROM {EVENTS} WHERE problem IS NOT NULL AND received_at > $since ORDER BY "at", file, row
"""
_NEWS = timedelta(days=3)
_MOST_LINES = 10


def inbox_faults(connection: DuckDBPyConnection) -> list[str]:
    """Rejected rows and unreadable files, for as long as they lie in the inbox."""
    return connection.sql(_FAULTS).pl()["fault"].to_list()


def notices(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> list[str]:
    return [
        *_never_run(connection, calendar, now),
        *_too_late(connection, now),
        *_stray(connection, now),
    ]


def _never_run(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> Iterator[str]:
    if len(starts := connection.sql(_WITHOUT_A_PLAN, params=[now]).pl()["starts_at"]):
        starts = connection.sql(_NEVER_RUN, params={"starts": starts.to_list()}).pl()["starts_at"]
    days = starts.dt.convert_time_zone(calendar.timezone).dt.date().value_counts()
    for day, orders in days.sort(pl.first()).iter_rows():
        yield (
            f"Waves of {day} started and were never run, leaving {counted(orders, 'order')}. "
            f"`dzwp run --day {day} --move-on` sends those on to later waves."
        )


def _too_late(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    ids = connection.sql(_LATELY_CHANGED, params=[now - _NEWS]).pl()["id"].to_list()
    orders = connection.sql(_TOO_LATE, params={"ids": ids}).pl().to_dicts() if ids else []
    for order in orders[:_MOST_LINES]:
        yield (
            f"Changed too late: order {order['order_id']!r} ({order['file']}, row {order['row']}) "
            f"went out in wave {order['wave']}, and stays as it was."
        )
    if more := len(orders[_MOST_LINES:]):
        yield f"Changed too late: {counted(more, 'more order')}; see the view order_states."


def _stray(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    ids = connection.sql(_IN_DOUBT, params=[now - _NEWS]).pl()["id"].to_list()
    asked = {"ids": ids, "since": now - _NEWS}
    events = connection.sql(_STRAY, params=asked).pl().to_dicts() if ids else []
    for event in events[:_MOST_LINES]:
        who = (
            f"order {event['order_id']!r}"
            if event["order_id"]
            else f"driver {event['driver_id']!r}"
        )
        where = f"{event['file']}, row {event['row']}"
        yield f"Event {event['event']} of {who} ({where}): {event['problem']}."
    if more := len(events[_MOST_LINES:]):
        yield f"And {counted(more, 'more event')} with a problem; see the view events."
