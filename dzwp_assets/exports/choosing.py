"""Which days to export, and what to know of them before the files are used."""

from collections.abc import Iterator
from datetime import date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from dzwp_assets.exports.mileage import mileage_notes
from dzwp_assets.exports.period import NEEDS_SOMEONE, Period
from dzwp_assets.exports.wording import counted
from dzwp_assets.workspace.calendar import Calendar
from solver import InputError


def choose_period(
    connection: DuckDBPyConnection,
    calendar: Calendar,
    first: date | None,
    last: date | None,
    now: datetime,
) -> Period:
    """With no end given, the latest stored day up to today. Else an open start is the first stored
    day, and an open end is today.
    """
    today = calendar.day_of(now)
    sql = """
        SELECT day FROM zone_waves WHERE scenario = 'base'
        UNION SELECT day FROM pay_lines WHERE scenario = 'base' ORDER BY day
    """
    stored = connection.sql(sql).pl()["day"].to_list()
    if not stored:
        raise InputError("no wave has been dispatched yet; `dzwp run` does that")
    if first is None and last is None:
        first = last = max((day for day in stored if day <= today), default=stored[0])
    last = last or max(first or today, today)
    first = first or min(stored[0], last)
    if first > last:
        raise InputError(f"--from {first} is after --to {last}")
    if not any(first <= day <= last for day in stored):
        asked = f"on {first}" if first == last else f"from {first} to {last}"
        raise InputError(
            f"the warehouse has no wave {asked}; its first day is {stored[0]} and its last "
            f"{stored[-1]}. `dzwp run --day DATE` plans a day"
        )
    return Period(connection, first, last, now, calendar)


def summary(period: Period) -> Iterator[str]:
    routes = period.routes
    yield (
        f"{period.name.replace('_', ' to ')}: {counted(len(routes), 'route')}, "
        f"{counted(routes['driver_id'].n_unique(), 'driver')}, "
        f"{period.pay['total'].sum():,.{period.decimals}f}"
        f"{f' {period.currency}' if period.currency else ''} owed."
    )
    yield f"Source: {period.source}"
    yield from mileage_notes(period.zone_waves).lines
    if missing := (period.last - period.first).days + 1 - len(period.days):
        yield f"No waves are stored for {missing:,} of these days."
    if held := len(period.zone_waves.filter(status="held")):
        yield f"Held with no plan, as past a limit or off the map: {counted(held, 'zone-wave')}."
    if left := len(period.unserved.filter(pl.col("outcome").is_in(NEEDS_SOMEONE))):
        yield f"Waiting, failed, undeliverable or rejected: {counted(left, 'order')}."
    if period.faults:
        yield f"Left out of the inbox: {counted(len(period.faults), 'fault')}, in the report."
    yield from period.notices
    if ahead := len(routes.filter(locked=False)):
        yield f"Not started, so may yet be replanned: {counted(ahead, 'route')}."
