"""This module rejects valid rows that conflict with the clock or with the ledger."""

from datetime import datetime, timedelta

import polars as pl

from dzwp_assets.ledger.database import AMONG, Ledger
from dzwp_assets.sources.inbox.parse.rows import ACCEPTED, IS_EVENT, IS_GOOD, IS_ORDER, KEY, ROWS

CLOCK_SLACK = timedelta(minutes=5)  # by which a sender's clock may be ahead

_AHEAD = (
    f"at is more than {CLOCK_SLACK.seconds // 60} minutes after the time at which the event was "
    "received, and nothing can be reported before it happens"
)
_REUSED = (
    "this id is that of an order of {} for another place, which is {}. Give the new order an id of "
    'its own or, if each day numbers its orders anew, set order_ids = "daily" under [inbox]'
)
# A unary + keeps SQLite from using that column's index, which would list every finished order.
_FINISHED = f"""
SELECT order_id, state FROM orders WHERE order_id {AMONG} AND (
    +state IN ('delivered', 'failed') OR +state = 'planned' AND +wave_starts_at <= ?
    OR +state = 'cancelled' AND closed_at IS NOT NULL
)
"""


def refuse_future_events(rows: pl.DataFrame, known: pl.DataFrame, now: datetime) -> pl.DataFrame:
    """Reject events that were dated in the future when they were first received.

    Such a row stays rejected after its time has come.
    """
    rejected = known.filter(IS_EVENT, pl.col("status").last().over("key") == "rejected")
    first_seen = rejected.group_by("version").agg(first_seen=pl.min("received_at"))
    rows = rows.join(first_seen, "version", "left", maintain_order="left")
    is_ahead = pl.col("at") > pl.col("first_seen").fill_null(now) + CLOCK_SLACK
    return _with_cause(rows, IS_EVENT & is_ahead, pl.lit(_AHEAD))


def refuse_other_drivers(rows: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """Reject a row that repeats an event, but names another driver than the first row did."""
    reports = latest.filter(IS_EVENT, ACCEPTED, ~pl.col("undone")), rows.filter(IS_EVENT, IS_GOOD)
    named = pl.concat(own.select(key=KEY, named="driver_id") for own in reports).drop_nulls()
    named = named.unique("key", keep="first")
    rows = rows.with_columns(key=KEY).join(named, "key", "left", maintain_order="left")
    cause = pl.format("the same event, at the same time, has been told of driver '{}'", "named")
    return _with_cause(rows, pl.col("driver_id") != pl.col("named"), cause)


def reused_ids(
    ledger: Ledger, rows: pl.DataFrame, latest: pl.DataFrame, now: datetime
) -> pl.DataFrame:
    """Reject an order for a new day and place that reuses the id of a finished or sent order.

    Such a row is no version of that order, so the column ``is_another`` marks it.
    """
    day, place = pl.col("wave").str.head(10), pl.concat_list("lat", "lng")
    before = latest.filter(IS_ORDER, pl.col("key") == KEY)
    before = before.select("id", "kind", old_day=day, old_place=place)
    rows = rows.join(before, ["id", "kind"], "left", maintain_order="left")
    differs = IS_GOOD & (day != pl.col("old_day")) & (place != pl.col("old_place"))
    differs &= pl.col("status").is_null()
    finished = ledger.rows(_FINISHED, rows.filter(differs)["id"].to_list(), now)
    states = {row["order_id"]: row["state"].replace("planned", "sent out") for row in finished}
    state = pl.col("id").replace_strict(states, default=None, return_dtype=pl.String)
    is_another = (differs & state.is_not_null()).fill_null(False)
    marks = rows.select(is_another=is_another)
    return _with_cause(rows, is_another, pl.format(_REUSED, "old_day", state)).hstack(marks)


def _with_cause(rows: pl.DataFrame, is_bad: pl.Expr, cause: pl.Expr) -> pl.DataFrame:
    causes = pl.when(IS_GOOD & is_bad).then(pl.concat_list(cause)).otherwise("causes")
    return rows.with_columns(causes=causes).select(ROWS.names())
