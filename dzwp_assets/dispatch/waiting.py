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
        outline = source.order_outline.with_columns(retry_from=pl.lit(None, _MOMENT))
        left = _left_by(outline, fates.filter(pl.col("starts_at") < self._first))
        left = left.join(events.closed, "order_id", "left").filter(_is_open_at(self._first))
        self._orders = (
            source.whole_orders(left)
            .with_columns(first_wave="wave")
            .join(left["entry", "retry_from", "closed_at"], "entry", maintain_order="left")
        )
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
        orders = _left_by(orders, done).filter(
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
    keys = pl.DataFrame(list(waves), {"starts_at": _MOMENT, "went_out_in": pl.String}, orient="row")
    sent = fates_of(history, list(waves)).filter(status="planned").unique("order_id", keep="first")
    return sent.join(keys, "starts_at").select("order_id", "went_out_in")


def _is_open_at(start: datetime) -> pl.Expr:
    """Neither delivered nor cancelled before then."""
    return pl.col("closed_at").fill_null(start) >= start


def _as_placed(orders: pl.DataFrame) -> pl.DataFrame:
    tie_break = pl.when(pl.col("placed_at").is_not_null()).then("order_id")
    return orders.sort("placed_at", tie_break, nulls_last=True, maintain_order=True)


def _left_by(orders: pl.DataFrame, fates: pl.DataFrame) -> pl.DataFrame:
    """Those that may still go out, with ``retry_from`` put off until they are back.

    An undeliverable order gets another chance when its row changes; a planned one only by an event.
    """
    is_out = (pl.col("status") == "planned") & pl.col("retry_from").is_null()
    given_up = fates.filter(status="undeliverable")
    for_good = pl.concat([fates.filter(is_out), given_up.filter(pl.col("version").is_null())])
    orders = orders.join(for_good.select("order_id"), "order_id", "anti", maintain_order="left")
    orders = orders.join(given_up, ["order_id", "version"], "anti", maintain_order="left")
    back = fates.drop_nulls("retry_from").group_by("order_id").agg(back=pl.max("retry_from"))
    orders = orders.join(back, "order_id", "left", maintain_order="left")
    return orders.with_columns(retry_from=pl.max_horizontal("retry_from", "back")).drop("back")
