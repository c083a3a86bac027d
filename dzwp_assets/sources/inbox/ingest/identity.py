"""This module finds each row's order. A known order that got a new id would go out twice."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from dzwp_assets.ledger.database import AMONG, Ledger
from dzwp_assets.ledger.routes import Attempt, find_attempts
from dzwp_assets.sources.inbox.parse.rows import ACCEPTED, IS_EVENT, IS_ORDER, ROWS
from dzwp_assets.workspace.calendar import Calendar

_DAY = pl.col("wave").str.head(10)
_IS_DATED = pl.col("id").str.contains(r"^\d{4}-\d\d-\d\d/")
_PLACE = ["starts_at", "lat", "lng"]
# With daily ids, an event may be for an order of this many days ago that has only now gone out.
_DAYS_BACK = 7
# A delivery may be reported to have happened this long after its route was to end.
_OVERRUN = timedelta(hours=6)
_FREE_AT = f"SELECT route, free_at FROM routes WHERE route {AMONG}"


def with_event_days(
    ledger: Ledger, rows: pl.DataFrame, calendar: Calendar, is_daily: bool
) -> pl.DataFrame:
    """Fill in the day of each order's event that states none.

    That is the order with its number that is on the road at the time, or else that day's own.
    """
    is_open = IS_EVENT & pl.col("day").is_null() & pl.col("starts_at").is_null()
    events = rows.with_row_index().filter(is_open, pl.col("at").is_not_null()).to_dicts()
    days = [calendar.day_of(event["at"]) for event in events]
    if is_daily:
        days = _days_on_the_road(ledger, events, days)
    places = [event["index"] for event in events]
    return (
        rows.with_columns(rows["day"].clone().scatter(places, [*map(str, days)]))
        if events
        else rows
    )


def _days_on_the_road(
    ledger: Ledger, events: Sequence[dict[str, Any]], own_days: Sequence[date]
) -> list[date]:
    ids = {
        f"{day - timedelta(back)}/{event['id']}"
        for event, day in zip(events, own_days, strict=True)
        for back in range(_DAYS_BACK + 1)
    }
    attempts: dict[str, list[Attempt]] = defaultdict(list)
    for attempt in (every := find_attempts(ledger, f"a.order_id {AMONG}", ids)):
        attempts[attempt.order_id[11:]].append(attempt)
    ends = {r["route"]: r["free_at"] for r in ledger.rows(_FREE_AT, {a.route for a in every})}

    def is_under_way(attempt: Attempt, event: str, at: datetime) -> bool:
        end = ends[attempt.route] or attempt.leaves_at
        return attempt.since <= at <= (end if event == "cancelled" else end + _OVERRUN)

    def day_of(event: dict[str, Any], own_day: date) -> date:
        found = [a for a in attempts[event["id"]] if is_under_way(a, event["event"], event["at"])]
        ranks = [
            (a.driver_id == event["driver_id"], a.at in (None, event["at"]), a.order_id[:10])
            for a in found
        ]
        return date.fromisoformat(max(ranks)[-1]) if ranks else own_day

    return list(map(day_of, events, own_days))


def identified(rows: pl.DataFrame, latest: pl.DataFrame, is_daily: bool) -> pl.DataFrame:
    """Return the rows with their final ids. A known order keeps the id that it has.

    If ``is_daily`` is set, the number 17 becomes an id such as 2026-03-04/17.
    """
    orders = latest.filter(IS_ORDER, ACCEPTED, _DAY.is_in(rows["day"].unique().implode()))
    by_number = orders.select(day=_DAY, known="id", id=pl.col("id").str.strip_prefix(_DAY + "/"))
    same_cells = pl.concat([orders, latest.filter(IS_EVENT, ACCEPTED)])
    by_cells = same_cells.drop_nulls("version").select("version", as_before="id")
    rows = rows.join(by_number.unique(["day", "id"]), ["day", "id"], "left", maintain_order="left")
    rows = rows.join(by_cells.unique("version"), "version", "left", maintain_order="left")
    rows = rows.join(_respelt(rows, orders), ["id", *_PLACE], "left", maintain_order="left")
    daily = pl.when(pl.lit(is_daily), ~_IS_DATED).then(pl.format("{}/{}", "day", "id"))
    # An event that is read again stays with its order, whichever is on the road by then.
    ids = pl.coalesce(
        pl.when(IS_EVENT).then("as_before"), "known", "as_before", "as_stored", daily, "id"
    )
    return rows.with_columns(id=ids).select(ROWS.names())


def as_upgraded(rows: pl.DataFrame, latest: pl.DataFrame, started: pl.Expr) -> pl.DataFrame:
    """Mark a cancelled order as withdrawn if a store of format 1 had already sent it out.

    Format 1 read no statuses. Such a cancellation is therefore no new event, and the order stays
    paid.
    """
    unread = latest.filter(started, pl.col("version").is_null() | (pl.col("status") == "withdrawn"))
    was_out = unread.filter(ACCEPTED | pl.col("reason").str.starts_with("its status is"))
    again = was_out.join(rows, ["key", "reason"], "semi")
    old = pl.concat([was_out.filter(ACCEPTED), again])["key"].implode()
    is_old = pl.col("key").is_in(old) & (pl.col("status") == "cancelled")
    return rows.with_columns(status=pl.when(is_old).then(pl.lit("withdrawn")).otherwise("status"))


def _respelt(rows: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Match new rows to the orders that format 1 stored under another spelling of their id.

    Format 1 read a cell that shows 0071 as 71, and kept invisible characters.
    """
    stored = orders.filter(pl.col("version").is_null()).join(rows, "id", "anti")
    new = rows.filter(IS_ORDER, pl.col("known").is_null()).select("id", *_PLACE)
    pairs = new.join(stored.select(*_PLACE, as_stored="id"), _PLACE)
    now, then = (
        pl.col(id_).str.normalize("NFKD").str.replace_all("[^0-9A-Za-z]", "")
        for id_ in ("id", "as_stored")
    )
    pairs = pairs.filter(now.str.contains(then, literal=True))
    pairs = pairs.sort(then.str.len_chars(), descending=True, maintain_order=True)
    return pairs.unique("id", keep="first", maintain_order=True).unique("as_stored", keep="first")
