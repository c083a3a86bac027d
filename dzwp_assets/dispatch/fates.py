"""Which waves have sent each order out, or given it up: an index of all history."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import polars as pl

from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.workspace.calendar import Wave
from warehouse.errors import DamagedError
from warehouse.schema import wave_table
from warehouse.store.bundles import Bundle, read_bundle, write_bundle

WAS_SENT = pl.col("status").is_in(["planned", "cancelled"]) | pl.col("retry_from").is_not_null()
_COLUMNS = ("order_id", "version", "status", "retry_from")
_WORTH_KEEPING = 100  # waves; reading fewer takes less time than keeping their fates


def fates_of(history: WaveHistory, waves: Sequence[Wave]) -> pl.DataFrame:
    """These waves' orders, without those that were only postponed."""

    def placed(orders: pl.DataFrame, start: datetime | None) -> pl.DataFrame:
        return orders.select(*_COLUMNS, starts_at=pl.lit(start, orders.schema["retry_from"]))

    frames = [placed(history.table(wave, "orders"), wave.starts_at) for wave in waves]
    fates = pl.concat([placed(wave_table("orders"), None), *frames])
    given_up = pl.col("status") == "undeliverable"
    # Only then does the version matter, and a year's versions are slow to load.
    return fates.filter(WAS_SENT | given_up).with_columns(pl.when(given_up).then("version"))


def stored_fates(history: WaveHistory, cache: Path) -> pl.DataFrame:
    """The same for every stored wave. A revision never changes, so what is kept of it holds."""
    files = {start.isoformat(): revision.file for start, revision in history.revisions.items()}
    kept, fates = {}, fates_of(history, [])
    with suppress(DamagedError):
        if bundle := read_bundle(cache):
            kept = {key: file for key, file in bundle.notes.items() if files.get(key) == file}
            fates = bundle.tables["fates"]
            if outdated := bundle.notes.keys() - kept.keys():
                starts = list(map(datetime.fromisoformat, outdated))
                fates = fates.filter(~pl.col("starts_at").is_in(starts))
    new = [wave for wave in history.waves if wave.starts_at.isoformat() not in kept]
    fates = pl.concat([fates, fates_of(history, new)])
    if len(new) >= _WORTH_KEEPING:
        with history.store.lock:
            write_bundle(cache, Bundle({"fates": fates}, files))
    return fates
