"""Which orders a wave has to deal with: its own, and those that are waiting."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.sources.inbox.source import RecordSource
from dzwp_assets.sources.source import ORDERS, Source
from dzwp_assets.workspace.calendar import Wave
from warehouse.errors import DamagedError
from warehouse.store.bundles import Bundle, read_bundle, write_bundle

_MOMENT = ORDERS["placed_at"]
# went_out_in: a later wave that has started and has the order, when the past is planned.
DUE = pl.Schema(
    {**ORDERS, "first_wave": pl.String(), "version": pl.String(), "went_out_in": pl.String()}
)
_WORTH_KEEPING = 100  # waves; reading fewer takes less time than keeping their fates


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
        self, source: RecordSource, history: WaveHistory, first: Wave, cache: Path
    ) -> None:
        self._scheduled = [wave.starts_at for wave in source.waves()]
        self._first = first.starts_at
        done = _stored_fates(history, history.before(first), cache)
        orders = source.whole_orders(_without(source.order_outline, done))
        self._orders = orders.with_columns(first_wave="wave")

    def due(self, history: WaveHistory, wave: Wave, frozen: Collection[Wave]) -> pl.DataFrame:
        """Longest waiting first. ``frozen`` are the later waves that can no longer change."""
        earlier = history.before(wave)
        # An order waits for its own wave, unless that has been run or the calendar has lost it.
        never_run = set(self._scheduled) - {w.starts_at for w in (*earlier, wave)}
        orders = self._orders.filter(
            pl.col("starts_at") <= wave.starts_at,
            ~pl.col("starts_at").is_in(pl.Series(list(never_run), dtype=_MOMENT).implode()),
        )
        done = _fates(history, [w for w in earlier if w.starts_at >= self._first])
        gone = _fates(history, list(frozen)).filter("planned").unique("order_id")
        orders = _without(orders, done).join(
            gone.select("order_id", went_out_in="wave"), "order_id", "left", maintain_order="left"
        )
        is_own = pl.col("starts_at") == wave.starts_at
        orders = orders.with_columns(
            first_wave=pl.when(is_own).then(pl.lit(wave.key)).otherwise("first_wave")
        )
        return _as_placed(orders).sort("starts_at", maintain_order=True).select(DUE.names())


def _as_placed(orders: pl.DataFrame) -> pl.DataFrame:
    tie_break = pl.when(pl.col("placed_at").is_not_null()).then("order_id")
    return orders.sort("placed_at", tie_break, nulls_last=True, maintain_order=True)


def _without(orders: pl.DataFrame, fates: pl.DataFrame) -> pl.DataFrame:
    """An undeliverable order gets another chance when its row changes; a planned one never."""
    for_good = fates.filter(pl.col("planned") | pl.col("version").is_null())
    orders = orders.join(for_good.select("order_id"), "order_id", "anti", maintain_order="left")
    as_it_was = fates.filter(~pl.col("planned"))
    return orders.join(as_it_was, ["order_id", "version"], "anti", maintain_order="left")


def _fates(history: WaveHistory, waves: Sequence[Wave]) -> pl.DataFrame:
    """The orders that these waves planned or found undeliverable."""
    columns = {"order_id": pl.String, "version": pl.String, "status": pl.String, "wave": pl.String}
    frames = [
        history.table(wave, "orders").with_columns(wave=pl.lit(wave.key)).select(*columns)
        for wave in waves
    ]
    fates = pl.concat([pl.DataFrame(schema=columns), *frames])
    fates = fates.filter(pl.col("status") != "postponed")
    return fates.select("order_id", "version", "wave", planned=pl.col("status") == "planned")


def _stored_fates(history: WaveHistory, waves: Sequence[Wave], cache: Path) -> pl.DataFrame:
    """The same for all of history. A revision never changes, so what is kept of it holds."""
    files = {wave.key: history.revisions[wave.starts_at].file for wave in waves}
    kept, fates = {}, _fates(history, [])
    with suppress(DamagedError):
        if bundle := read_bundle(cache):
            kept = {key: file for key, file in bundle.notes.items() if files.get(key) == file}
            fates = bundle.tables["fates"]
            if outdated := bundle.notes.keys() - kept.keys():
                fates = fates.filter(~pl.col("wave").is_in(list(outdated)))
    new = [wave for wave in waves if wave.key not in kept]
    fates = pl.concat([fates, _fates(history, new)])
    if len(new) >= _WORTH_KEEPING:
        with history.store.lock:
            write_bundle(cache, Bundle({"fates": fates}, files))
    return fates
