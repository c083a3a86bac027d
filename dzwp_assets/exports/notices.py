"""What a dispatcher has to be told, whichever day they are looking at."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from duckdb import DuckDBPyConnection

from dzwp_assets.exports.wording import counted, some
from dzwp_assets.ledger.orders import NOT_PLANNED_YET, ROW_TAKEN_OUT
from dzwp_assets.workspace.calendar import Calendar

_FAULTS = "SELECT fault: unnest(faults) FROM (FROM inbox_files ORDER BY file)"
_NEVER_RUN = f"""
SELECT starts_at FROM received_orders WHERE reason = '{NOT_PLANNED_YET}' AND starts_at <= ?
AND starts_at NOT IN (SELECT starts_at FROM zone_waves WHERE scenario = 'base')
"""
_TOO_LATE = """
FROM received_orders WHERE changed_too_late AND received_at > ? ORDER BY wave, order_id
"""
# An entry that a later version has overtaken is left out.
_WITHDRAWN = f"""
WITH lately AS (
    FROM record WHERE received_at > ? AND kind IN ('order', 'driver')
    QUALIFY row_number() OVER (PARTITION BY key ORDER BY entry DESC) = 1
)
SELECT file, kind, list(id ORDER BY id) FROM lately WHERE reason = '{ROW_TAKEN_OUT}'
GROUP BY ALL ORDER BY ALL
"""
_EVENTS = """
SELECT entry, event, id, starts_at, file, row, problem FROM event_notices JOIN record USING (entry)
WHERE NOT dismissed ORDER BY "at", file, row
"""
_NEWS = timedelta(days=3)
_MOST_LINES = 10


def inbox_faults(connection: DuckDBPyConnection) -> list[str]:
    """Return the rejected rows and unreadable files that lie in the inbox."""
    return connection.sql(_FAULTS).pl()["fault"].to_list()


def notices(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> list[str]:
    """Return a sentence on each thing that was left out, or did not count as it stands."""
    return [
        *_never_run(connection, calendar, now),
        *_withdrawn(connection, now),
        *_too_late(connection, now),
        *_events(connection),
    ]


def _never_run(connection: DuckDBPyConnection, calendar: Calendar, now: datetime) -> Iterator[str]:
    starts = connection.sql(_NEVER_RUN, params=[now]).pl()["starts_at"]
    for day, orders in sorted(Counter(map(calendar.day_of, starts)).items()):
        yield (
            f"Waves of {day} started and were never run, leaving {counted(orders, 'order')}. "
            f"`dzwp run --day {day} --move-on` sends those on to later waves. Without --move-on, "
            "it plans them in the past, as driven and owed."
        )


def _withdrawn(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    for file, kind, ids in connection.sql(_WITHDRAWN, params=[now - _NEWS]).fetchall():
        what = counted(len(ids), "order" if kind == "order" else "sign-up")
        yield f"No longer in {file}, and so withdrawn: {what} ({some(ids, _MOST_LINES)})."


def _too_late(connection: DuckDBPyConnection, now: datetime) -> Iterator[str]:
    orders = connection.sql(_TOO_LATE, params=[now - _NEWS]).pl().to_dicts()
    for order in orders[:_MOST_LINES]:
        yield (
            f"Changed too late: order {order['order_id']!r} ({order['file']}, row {order['row']}) "
            f"went out in wave {order['wave']}, and stays as it was."
        )
    if more := len(orders[_MOST_LINES:]):
        yield f"Changed too late: {counted(more, 'more order')}; see the view order_states."


def _events(connection: DuckDBPyConnection) -> Iterator[str]:
    events = connection.sql(_EVENTS).pl().to_dicts()
    for event in events[:_MOST_LINES]:
        who = f"{'driver' if event['starts_at'] else 'order'} {event['id']!r}"
        row = f"{event['file']}, row {event['row']}, " if event["row"] else ""
        yield f"Event {event['event']} of {who} ({row}entry {event['entry']}): {event['problem']}."
    if more := len(events[_MOST_LINES:]):
        yield f"And {counted(more, 'more event')} with a problem; see the view events."
    if events:
        yield "`dzwp undo ENTRY` withdraws such an event, and `dzwp dismiss ENTRY` its notice."
