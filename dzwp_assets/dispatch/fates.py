"""Which waves have sent each order out, or given it up: an outline of all history."""

from collections.abc import Iterable
from datetime import datetime

import polars as pl

from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.workspace.calendar import Wave
from warehouse.schema import wave_table
from warehouse.store.outlines import hashed, order_hash, outlines


def fates_in(orders: pl.DataFrame, start: datetime | None) -> pl.DataFrame:
    """Of a wave's orders, without those that were only postponed."""
    status, comes_back = pl.col("status"), pl.col("retry_from").is_not_null()
    was_sent, is_given_up = status.is_in(["planned", "cancelled"]), status == "undeliverable"
    # An undeliverable order gets another chance when its row changes; a planned one by an event.
    is_out = (status == "planned") & ~comes_back
    return orders.filter(was_sent | comes_back | is_given_up).select(
        order_hash(),
        "retry_from",
        starts_at=pl.lit(start, orders.schema["retry_from"]),
        was_sent=was_sent | comes_back,
        was_cancelled=status == "cancelled",
        is_final=is_out | (is_given_up & pl.col("version").is_null()),
        refused_version=pl.when(is_given_up).then(hashed(pl.col("version"))),
    )


def fates_of(history: WaveHistory, waves: Iterable[Wave]) -> pl.DataFrame:
    frames = (fates_in(history.table(wave, "orders"), wave.starts_at) for wave in waves)
    return pl.concat([fates_in(wave_table("orders"), None), *frames])


def stored_fates(history: WaveHistory) -> pl.DataFrame:
    """The same for every stored wave."""
    store, months = history.store, {history.revisions[s]: key[:7] for s, key in history.waves}
    found = outlines(
        store,
        {revision: f"fates-{month}" for revision, month in months.items()},
        lambda wave: fates_in(store.read(wave, ["orders"])["orders"], wave.starts_at),
    )
    return pl.concat([fates_of(history, []), *found], rechunk=False)
