"""This module defines the frame that holds parsed orders, sign-ups and events with their origin."""

import polars as pl

from dzwp_assets.sources.inbox.parse.columns import EVENT, ORDER, SIGN_UP
from dzwp_assets.sources.source import ORDERS, SIGN_UPS
from warehouse.sql.schema import DETAILS

VALUES = {
    column: dtype
    for column, dtype in {**ORDERS, **SIGN_UPS}.items()
    if column not in ("zone", "order_id", "driver_id", "refusal")
} | {"tip": pl.Float64()}
# These columns hold the values that are parsed from a row's cells, under the current settings.
READING = {
    "zone": pl.String(),
    "wave": pl.String(),
    "starts_at": pl.Datetime("us", "UTC"),
    **VALUES,
    "event": pl.String(),
    "at": pl.Datetime("us", "UTC"),
    "driver_id": pl.String(),  # whom an order's event names
    "remark": pl.String(),
}
ROWS = pl.Schema(
    {
        "file": pl.String(),
        "sheet": pl.String(),
        "row": pl.Int64(),
        "kind": pl.String(),
        "id": pl.String(),
        "version": pl.String(),  # a digest of its cells
        "status": pl.String(),  # "cancelled" or "withdrawn", if its own status takes it out
        "reason": pl.String(),
        "ending": pl.String(),  # an ``Ending``, if that status may follow a delivery by dzwp
        **READING,
        "day": pl.String(),  # the order's day, which is part of a daily id
        **dict.fromkeys(DETAILS, pl.String()),
        "header_faults": pl.List(pl.String()),  # each says where it is
        "causes": pl.List(pl.String()),  # what is wrong with the row itself
    }
)
NO_ROWS = ROWS.to_frame()
TOO_LARGE = "it is larger than any vehicle that has signed up"

IS_ORDER = pl.col("kind") == ORDER.noun
IS_SIGN_UP = pl.col("kind") == SIGN_UP.noun
IS_EVENT = pl.col("kind") == EVENT.noun
ACCEPTED = pl.col("status") == "accepted"
IS_GOOD = (pl.col("header_faults").list.len() == 0) & (pl.col("causes").list.len() == 0)
_START = pl.col("starts_at").dt.epoch("s")
# Rows with the same key are versions of one order, of one driver's sign-up for one wave, or of one
# event.
KEY = (
    pl.when(IS_ORDER)
    .then(pl.format("order {}", "id"))
    .when(IS_SIGN_UP)
    .then(pl.format("driver {} {}", _START, "id"))
    .otherwise(
        pl.format("{} {} {} {}", "event", pl.col("at").dt.epoch("ms"), _START.fill_null(0), "id")
    )
)


def too_large(largest_vehicle: float) -> str:
    """Return the reason why an order that is larger than this is undeliverable."""
    return f"{TOO_LARGE} (at most {largest_vehicle:g})"


def as_orders(rows: pl.DataFrame, largest_vehicle: float | None) -> pl.DataFrame:
    """Return the rows that are orders, with the columns of ``ORDERS`` added.

    An order that is larger than ``largest_vehicle`` gets a ``refusal``.
    """
    refusal = pl.lit(None, pl.String)
    if largest_vehicle is not None:
        refusal = pl.when(pl.col("size") > largest_vehicle).then(pl.lit(too_large(largest_vehicle)))
    return rows.filter(IS_ORDER).with_columns(order_id="id", refusal=refusal)


def as_sign_ups(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that are sign-ups, the earliest first, with the schema ``SIGN_UPS``."""
    sign_ups = rows.filter(IS_SIGN_UP).sort("signed_up_at", "id")
    sign_ups = sign_ups.with_columns(pl.col("bonus").fill_null(0.0), driver_id="id")
    return sign_ups.select(SIGN_UPS.names())


def largest_capacity(rows: pl.DataFrame) -> float | None:
    """Return the largest capacity in the rows, or None if they have none."""
    return rows.select(pl.col("capacity").max()).item()
