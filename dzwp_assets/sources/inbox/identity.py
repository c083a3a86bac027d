"""Which order a row is. Were a known one to get a new id, it would go out twice."""

import polars as pl

from dzwp_assets.sources.inbox.rows import IS_ORDER, ROWS
from dzwp_assets.sources.inbox.source import ACCEPTED

_DAY = pl.col("wave").str.head(10)
_IS_DATED = pl.col("id").str.contains(r"^\d{4}-\d\d-\d\d/")
_PLACE = ["starts_at", "lat", "lng"]


def identified(rows: pl.DataFrame, latest: pl.DataFrame, is_daily: bool) -> pl.DataFrame:
    """Daily numbers become ids such as 2026-03-04/17. A known order keeps the id that it has."""
    orders = latest.filter(IS_ORDER, ACCEPTED, _DAY.is_in(rows["day"].unique().implode()))
    by_number = orders.select(day=_DAY, known="id", id=pl.col("id").str.strip_prefix(_DAY + "/"))
    by_cells = orders.drop_nulls("version").select("version", as_before="id")
    rows = rows.join(by_number.unique(["day", "id"]), ["day", "id"], "left", maintain_order="left")
    rows = rows.join(by_cells.unique("version"), "version", "left", maintain_order="left")
    rows = rows.join(_respelt(rows, orders), ["id", *_PLACE], "left", maintain_order="left")
    daily = pl.when(pl.lit(is_daily), ~_IS_DATED).then(pl.format("{}/{}", "day", "id"))
    ids = pl.coalesce("known", "as_before", "as_stored", daily, "id")
    return rows.with_columns(id=ids).select(ROWS.names())


def as_upgraded(rows: pl.DataFrame, latest: pl.DataFrame, started: pl.Expr) -> pl.DataFrame:
    """Format 1 read no statuses. A cancellation that it sent out is no event, and stays paid."""
    unread = latest.filter(started, pl.col("version").is_null() | (pl.col("status") == "withdrawn"))
    was_out = unread.filter(ACCEPTED | pl.col("reason").str.starts_with("its status is"))
    again = was_out.join(rows, ["key", "reason"], "semi")
    old = pl.concat([was_out.filter(ACCEPTED), again])["key"].implode()
    is_old = pl.col("key").is_in(old) & (pl.col("status") == "cancelled")
    return rows.with_columns(status=pl.when(is_old).then(pl.lit("withdrawn")).otherwise("status"))


def _respelt(rows: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Format 1 took a cell that shows 0071 for 71, and kept invisible characters."""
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
