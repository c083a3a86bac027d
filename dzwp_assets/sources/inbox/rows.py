"""Orders and sign-ups as they are read and cached, in one frame, with where each came from."""

import polars as pl

from dzwp_assets.sources.inbox.columns import ORDER, SIGN_UP
from dzwp_assets.sources.source import ORDERS, SIGN_UPS

VALUES = {
    column: dtype
    for column, dtype in {**ORDERS, **SIGN_UPS}.items()
    if column not in ("zone", "order_id", "driver_id", "refusal")
}
ROWS = pl.Schema(
    {
        "table": pl.String(),
        "row": pl.Int64(),
        "noun": pl.String(),
        "id": pl.String(),
        "claim": pl.String(),  # what no other row may have: an order's id, or a driver's in a wave
        "good": pl.Boolean(),
        "zone": pl.String(),  # this and the waves are as in a Fault
        "waves": pl.List(pl.String()),
        **VALUES,
    }
)


def as_orders(rows: pl.DataFrame, largest_vehicle: float | None) -> pl.DataFrame:
    refusal = pl.lit(None, pl.String)
    if largest_vehicle is not None:
        refusal = pl.when(pl.col("size") > largest_vehicle).then(
            pl.lit(
                f"it is larger than any vehicle that has signed up (at most {largest_vehicle:g})"
            )
        )
    orders = rows.filter(noun=ORDER.noun).with_columns(order_id="id", refusal=refusal)
    return orders.select(ORDERS.names())


def as_sign_ups(rows: pl.DataFrame) -> pl.DataFrame:
    sign_ups = rows.filter(noun=SIGN_UP.noun).sort("signed_up_at", "id")
    sign_ups = sign_ups.with_columns(pl.col("bonus").fill_null(0.0), driver_id="id")
    return sign_ups.select(SIGN_UPS.names())


def largest_capacity(rows: pl.DataFrame) -> float | None:
    return rows.select(pl.col("capacity").max()).item()
