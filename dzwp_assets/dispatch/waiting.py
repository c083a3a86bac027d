"""Which orders a wave has to deal with: its own, and those that are waiting."""

from collections.abc import Collection
from datetime import datetime

import polars as pl

from dzwp_assets.dispatch.events import Events
from dzwp_assets.dispatch.fates import fates_of
from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.sources.inbox.source import RecordSource
from dzwp_assets.sources.source import ORDERS, Source
from dzwp_assets.workspace.calendar import Wave

_MOMENT = ORDERS["placed_at"]
# went_out_in: a later wave that has started and has the order, when the past is planned.
DUE = pl.Schema(
    {**ORDERS, "first_wave": pl.String(), "version": pl.String(), "went_out_in": pl.String()}
)


def handed_on(source: Source, history: WaveHistory, wave: Wave) -> pl.DataFrame:
    """In a simulation or a study: what the wave before postponed, then the wave's own."""
    own = source.orders(wave).with_columns(first_wave=pl.lit(wave.key))
    frames = [DUE.to_frame(), _as_placed(own)]
    for previous in history.before(wave)[-1:]:
        left = history.table(previous, "orders").filter(status="postponed")
        left = left.join(own, "order_id", "anti", maintain_order="left")
        frames.insert(1, left.with_columns(pay="stated_pay"))
    return pl.concat(frames, how="diagonal").select(DUE.names())


class OpenOrders:
    """The record's orders that no wave before ``first`` has sent out or found undeliverable.

    Nothing is handed from wave to wave, so nothing can be dropped on the way: an order waits for
    as long as the record has it and no wave has dealt with it.
    """

    def __init__(
        self, source: RecordSource, events: Events, fates: pl.DataFrame, first: Wave
    ) -> None:
        self.events, self._first = events, first.starts_at
        orders = source.accepted.filter("is_order").select(
            "entry", "first_entry", "key_hash", "version_hash", retry_from=pl.lit(None, _MOMENT)
        )
        left = _left_by(orders, fates.lazy().filter(pl.col("starts_at") < self._first))
        left = left.join(events.closed(left["key_hash"]), "key_hash", "left")
        left = left.filter(_is_open_at(self._first))
        whole = source.whole_orders(left).with_columns(first_wave="wave")
        self._orders = whole.join(left, "entry", maintain_order="left")
        self._scheduled = {wave.starts_at for wave in source.waves(self._orders["starts_at"])}

    def due(self, history: WaveHistory, wave: Wave, frozen: Collection[Wave]) -> pl.DataFrame:
        """Longest waiting first. ``frozen`` are the later waves that can no longer change."""
        earlier = history.before(wave)
        # An order waits for its own wave, unless that has been run or the calendar has lost it.
        never_run = self._scheduled - {w.starts_at for w in (*earlier, wave)}
        orders = self._orders.filter(
            pl.col("starts_at") <= wave.starts_at,
            ~pl.col("starts_at").is_in(pl.Series(list(never_run), dtype=_MOMENT).implode()),
        )
        done = fates_of(history, [w for w in earlier if w.starts_at >= self._first])
        orders = _left_by(orders.lazy(), done.lazy()).filter(
            pl.col("retry_from").fill_null(wave.starts_at) <= wave.starts_at,
            _is_open_at(wave.starts_at),
        )
        orders = orders.join(gone_out(history, frozen), "order_id", "left", maintain_order="left")
        is_own = pl.col("starts_at") == wave.starts_at
        orders = orders.with_columns(
            first_wave=pl.when(is_own).then(pl.lit(wave.key)).otherwise("first_wave")
        )
        return _as_placed(orders).sort("starts_at", maintain_order=True).select(DUE.names())


def gone_out(history: WaveHistory, waves: Collection[Wave]) -> pl.DataFrame:
    """Each order that these waves have on a route, and the first that has."""
    frames = (
        history.table(wave, "orders")
        .filter(status="planned")
        .select("order_id", went_out_in=pl.lit(wave.key))
        for wave in waves
    )
    none = DUE.to_frame().select("order_id", "went_out_in")
    return pl.concat([none, *frames]).unique("order_id", keep="first")


def _is_open_at(start: datetime) -> pl.Expr:
    """Neither delivered nor cancelled before then."""
    return pl.col("closed_at").fill_null(start) >= start


def _as_placed(orders: pl.DataFrame) -> pl.DataFrame:
    tie_break = pl.when(pl.col("placed_at").is_not_null()).then("order_id")
    return orders.sort("placed_at", tie_break, nulls_last=True, maintain_order=True)


def _left_by(orders: pl.LazyFrame, fates: pl.LazyFrame) -> pl.DataFrame:
    """Those that may still go out, with ``retry_from`` put off until they are back."""
    final = fates.filter("is_final").select("key_hash")
    refused = fates.select("key_hash", version_hash="refused_version").drop_nulls()
    back = fates.drop_nulls("retry_from").group_by("key_hash").agg(back=pl.max("retry_from"))
    return (
        orders.join(final, "key_hash", "anti", maintain_order="left")
        .join(refused, ["key_hash", "version_hash"], "anti", maintain_order="left")
        .join(back, "key_hash", "left", maintain_order="left")
        .with_columns(retry_from=pl.max_horizontal("retry_from", "back"))
        .drop("back")
        .collect()
    )
