"""Ids that come twice: an order's anywhere, a driver's within a wave."""

from itertools import groupby

import polars as pl

from dzwp_assets.sources.inbox.columns import ORDER
from dzwp_assets.sources.inbox.errors import BadRow, Fault, describe

# The columns of ROWS that finding repeats takes.
CLAIMS = ["claim", "table", "row", "noun", "id", "zone", "waves"]


def find_repeats(rows: pl.DataFrame) -> tuple[list[str], list[Fault]]:
    """The claims that several rows make, and a fault for each, as any may be the wrong one."""
    repeats = rows.filter(pl.col("claim").is_duplicated(), pl.col("claim").is_not_null())
    repeats = repeats.select(CLAIMS)
    claims, bad_rows = [], []
    in_order = repeats.sort("claim", "table", "row").iter_rows(named=True)
    for claim, group in groupby(in_order, lambda row: row["claim"]):
        claims.append(claim)
        rivals = list(group)
        for row in rivals:
            cause = _cause(row, rivals[1] if row is rivals[0] else rivals[0])
            who = f"{row['noun']} {row['id']!r}"
            bad_rows.append(
                BadRow(row["table"], row["row"], who, cause, row["zone"], tuple(row["waves"]))
            )
    return claims, describe(bad_rows)


def _cause(row: dict, other: dict) -> str:
    where = f"row {other['row']}"
    if other["table"] != row["table"]:
        where = f"{other['table']}, {where}"
    if row["noun"] == ORDER.noun:
        return f"order_id is repeated in {where}"
    if row["zone"] and other["zone"] and row["zone"] != other["zone"]:
        return f"is in two zones of one wave: {row['zone']} here and {other['zone']} in {where}"
    return f"driver_id is repeated for this wave in {where}"
