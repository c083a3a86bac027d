"""This module finds the notices that a dispatcher must see, whichever day they are looking at."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import starmap

from duckdb import DuckDBPyConnection

from dzwp_assets.exports.text.phrases import counted, first_few
from dzwp_assets.ledger.orders import NOT_PLANNED_YET, ROW_TAKEN_OUT
from dzwp_assets.workspace.calendar import CLOSED, Calendar, Wave

_FAULTS = "SELECT fault: unnest(faults) FROM (FROM inbox_files ORDER BY file)"
_NEVER_RUN = f"""
SELECT starts_at, wave FROM received_orders WHERE reason = '{NOT_PLANNED_YET}' AND starts_at <= ?
AND starts_at NOT IN (SELECT starts_at FROM zone_waves WHERE scenario = 'base')
"""
_FAR_AHEAD = """
SELECT order_id, wave FROM received_orders WHERE state = 'waiting' AND wave[:10] > ?
ORDER BY starts_at, order_id
"""
_CLOSED = f"""
SELECT day, list(DISTINCT driver_id ORDER BY driver_id)
FROM (FROM zone_waves WHERE scenario = 'base' AND status = 'closed' AND starts_at > ?)
JOIN (FROM drivers WHERE reason = '{CLOSED}') USING (scenario, zone, wave) GROUP BY day ORDER BY day
"""
# Closing a day's pay settles it, and so ends the notices about its orders.
_IS_OPEN = """coalesce(
    wave[:10] > (SELECT max(id) FROM record WHERE kind = 'decision' AND event = 'close'), true
)"""
_TOO_LATE = f"""
FROM received_orders WHERE changed_too_late AND {_IS_OPEN} ORDER BY wave DESC, order_id
"""
# A sign-up that a later version has overtaken is left out.
_WITHDRAWN = f"""
WITH removed AS (
    SELECT file, kind: 'order', id: order_id FROM received_orders
    WHERE state = 'withdrawn' AND reason = '{ROW_TAKEN_OUT}' AND {_IS_OPEN}
    UNION ALL
    SELECT file, kind, id FROM (
        FROM record WHERE kind = 'driver' AND (starts_at > $since OR received_at > $since)
        QUALIFY row_number() OVER (PARTITION BY key ORDER BY entry DESC) = 1
    ) WHERE reason = '{ROW_TAKEN_OUT}'
)
SELECT file, kind, list(id ORDER BY id) FROM removed GROUP BY ALL ORDER BY ALL
"""
# Under a floor by the hour, a report that is entered hours late would be paid as work.
_LONG_ROUTES = f"""
SELECT wave, driver_id, worked_minutes, minutes FROM allocations
JOIN zone_waves USING (scenario, zone, wave)
WHERE scenario = 'base' AND dispatched AND floor_per_hour > 0 AND starts_at > ? AND {_IS_OPEN}
    AND worked_minutes > greatest(2 * minutes, minutes + 60)
ORDER BY wave DESC, driver_id
"""
_EVENTS = """
SELECT entry, event, id, starts_at, file, row, problem FROM event_notices JOIN record USING (entry)
WHERE NOT dismissed ORDER BY "at", file, row
"""
# Once its wave is over, nothing can be done about a sign-up.
_AFTER_WAVE = timedelta(days=3)
_PAY_PERIOD = timedelta(days=31)  # at the longest
_MOST_LINES = 10


def inbox_faults(connection: DuckDBPyConnection) -> list[str]:
    """Return the rejected rows and unreadable files that lie in the inbox."""
    return connection.sql(_FAULTS).pl()["fault"].to_list()


def notices(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> list[str]:
    """Return a notice on each order, sign-up, route or event that a dispatcher should check."""
    return [
        *_never_run(connection, calendar, now),
        *_far_ahead(connection, calendar, now),
        *_closed(connection, now),
        *_withdrawn(connection, now),
        *_too_late(connection),
        *_long_routes(connection, now),
        *_events(connection),
    ]


def _never_run(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> Iterator[str]:
    """Yield a notice for each day with orders whose waves started without being planned."""
    starts = connection.sql(_NEVER_RUN, params=[now]).pl().iter_rows()
    days = (wave.day for wave in starmap(Wave, starts) if not calendar.is_closed(wave))
    for day, orders in sorted(Counter(days).items()):
        yield (
            f"Waves of {day} started and were never run, leaving {counted(orders, 'order')}. "
            f"`dzwp run --day {day} --move-on` sends those on to later waves. Without --move-on, "
            "it plans them in the past, as driven and owed."
        )


def _far_ahead(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> Iterator[str]:
    """Yield a notice of the orders that are dated too far ahead to be planned yet."""
    if orders := connection.sql(_FAR_AHEAD, params=[str(calendar.last_day(now))]).fetchall():
        named = first_few([f"{order_id} on {wave[:10]}" for order_id, wave in orders], _MOST_LINES)
        yield (
            f"Dated more than {counted(calendar.days_ahead, 'day')} ahead, and so not planned yet: "
            f"{counted(len(orders), 'order')} ({named}). If a date is wrong, correct its row."
        )


def _closed(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    """Yield a notice for each day with sign-ups for a coming wave that is closed."""
    for day, ids in connection.sql(_CLOSED, params=[now]).fetchall():
        yield (
            f"Signed up for a closed wave on {day}: {first_few(ids, _MOST_LINES)}. "
            "Their pages say that there is no route."
        )


def _withdrawn(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    """Yield notices of the orders and sign-ups whose rows were removed from their files."""
    params = {"since": now - _AFTER_WAVE}
    for file, kind, ids in connection.sql(_WITHDRAWN, params=params).fetchall():
        what = counted(len(ids), "order" if kind == "order" else "sign-up")
        yield f"No longer in {file}, and so withdrawn: {what} ({first_few(ids, _MOST_LINES)})."


def _too_late(connection: DuckDBPyConnection) -> Iterator[str]:
    """Yield notices of the orders whose rows changed after they went out."""
    orders = connection.sql(_TOO_LATE).pl().to_dicts()
    for order in orders[:_MOST_LINES]:
        yield (
            f"Changed too late: order {order['order_id']!r} ({order['file']}, row {order['row']}) "
            f"went out in wave {order['wave']}, and stays as it was."
        )
    if more := len(orders[_MOST_LINES:]):
        yield f"Changed too late: {counted(more, 'more order')}; see the view order_states."


def _long_routes(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    """Yield a notice of the routes under an hourly floor that took far longer than planned."""
    if routes := connection.sql(_LONG_ROUTES, params=[now - _PAY_PERIOD]).fetchall():
        named = [
            f"{d} in {wave} ({took:,.0f} min, not {plan:,.0f})" for wave, d, took, plan in routes
        ]
        yield (
            "By their events, these routes took more than twice as long as planned, and the pay "
            f"floor counts all that time: {first_few(named, _MOST_LINES)}. "
            "If a time is wrong, undo it."
        )


def _events(connection: DuckDBPyConnection) -> Iterator[str]:
    """Yield notices of the events that have a problem, unless they were dismissed."""
    events = connection.sql(_EVENTS).pl().to_dicts()
    for event in events[:_MOST_LINES]:
        who = f"{'driver' if event['starts_at'] else 'order'} {event['id']!r}"
        row = f"{event['file']}, row {event['row']}, " if event["row"] else ""
        yield f"Event {event['event']} of {who} ({row}entry {event['entry']}): {event['problem']}."
    if more := len(events[_MOST_LINES:]):
        yield f"And {counted(more, 'more event')} with a problem; see the view events."
    if events:
        yield "`dzwp undo ENTRY` withdraws such an event, and `dzwp dismiss ENTRY` its notice."
