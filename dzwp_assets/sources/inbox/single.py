"""One zone-wave from two tables, for `dzwp solve`."""

from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from dzwp_assets.sources.inbox.columns import ORDER, SIGN_UP
from dzwp_assets.sources.inbox.errors import describe
from dzwp_assets.sources.inbox.reading import read_file
from dzwp_assets.sources.inbox.repeats import settle_repeats
from dzwp_assets.sources.inbox.rows import as_orders, as_sign_ups, largest_capacity
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.settings import InboxSettings
from solver.errors import InputError, list_faults


def read_wave_tables(
    orders: Path,
    drivers: Path,
    depot: tuple[float, float],
    inbox_settings: InboxSettings,
    timezone: ZoneInfo,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The orders as ``ORDERS``, and the queue as ``SIGN_UPS``, by time and then by id.

    One workbook may hold both. Raises an ``InputError`` that lists the faults of both files.
    """
    rules = Rules(inbox_settings, timezone, (Zone("zone", depot, depot),), None)
    wanted = [(orders, ORDER), (drivers, SIGN_UP)]
    files = {path: read_file(path, str(path), rules) for path in dict(wanted)}
    faults = [contents.unreadable for contents in files.values() if contents.unreadable]
    frames = []
    for path, kind in wanted:
        frames.append(files[path].rows.filter(kind=kind.noun))
        if frames[-1].is_empty() and not files[path].unreadable:
            faults.append(f"{path}: has no {kind.noun}s (rows with {', '.join(kind.required)})")
    rows = settle_repeats(pl.concat(frames).with_columns(key=pl.col("kind") + pl.col("id")), {})
    if faults := faults + describe(rows):
        raise InputError(faults[0] if len(faults) == 1 else list_faults("the tables", faults))
    return as_orders(rows, largest_capacity(rows)).select(ORDERS.names()), as_sign_ups(rows)
