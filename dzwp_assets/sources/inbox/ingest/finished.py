"""This module handles rows that mark an order as delivered or refunded after dzwp sent it out."""

from datetime import datetime

import polars as pl

from dzwp_assets.ledger.database import AMONG, Ledger
from dzwp_assets.sources.inbox.parse.statuses import Ending

# A unary + keeps SQLite from using that column's index, which would list every finished order.
_SENT_OUT = f"""
SELECT order_id, state != 'planned' OR EXISTS (
    SELECT 1 FROM attempts a JOIN routes r USING (route)
    WHERE a.order_id = o.order_id AND a.outcome IS NULL AND r.free_at <= ?
) AS is_over
FROM orders o WHERE order_id {AMONG}
AND (+state IN ('delivered', 'failed') OR +state = 'planned' AND +wave_starts_at <= ?)
"""


def keep_sent_out(ledger: Ledger, rows: pl.DataFrame, now: datetime) -> pl.DataFrame:
    """Keep an order that was sent out, and its pay, when its row says delivered or refunded.

    That holds for a delivery once its wave has started, and for a refund once its route has ended.
    """
    ending = pl.col("ending")
    if not (ids := rows.filter(ending.is_not_null())["id"].drop_nulls().to_list()):
        return rows
    sent = ledger.rows(_SENT_OUT, now, ids, now)
    is_sent, is_over = (
        pl.col("id").is_in(pl.Series([o["order_id"] for o in own], dtype=pl.String).implode())
        for own in (sent, [order for order in sent if order["is_over"]])
    )
    stands = (ending.is_not_null() & is_over) | ((ending == Ending.DELIVERED.value) & is_sent)
    stands = stands.fill_null(False)
    # A row whose other cells have been blanked is no new version of the order.
    is_complete = pl.all_horizontal(pl.col("lat", "lng", "size", "zone", "wave").is_not_null())
    return rows.filter(~stands | is_complete).with_columns(
        pl.when(~stands).then(column).alias(column) for column in ("status", "reason")
    )
