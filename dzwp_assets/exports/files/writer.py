"""This module selects the days to export, writes their files, and sums up what was exported."""

from collections.abc import Collection, Iterator
from datetime import date, datetime
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection
from filelock import BaseFileLock, FileLock

from dzwp_assets.exports.days import NEEDS_ATTENTION, DispatchDays
from dzwp_assets.exports.drivers.manifests import manifest_files
from dzwp_assets.exports.formats.html import MARK
from dzwp_assets.exports.geojson import geojson_files
from dzwp_assets.exports.pay import pay_files
from dzwp_assets.exports.reports.day import report_files
from dzwp_assets.exports.text.phrases import counted, mileage_notes
from dzwp_assets.planning.progress import Progress
from dzwp_assets.workspace.calendar import Calendar
from solver import InputError
from warehouse.store.files import make_folder, replacing

PARTS = ("manifests", "report", "routes", "pay")


def export(
    days: DispatchDays, out: Path, parts: Collection[str], kind: str, progress: Progress
) -> list[str]:
    """Write these parts of the export, and return a line for each file or folder of pages.

    ``kind`` is the format of the tables: xlsx, csv or parquet.
    """
    try:
        make_folder(out)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out} is not a folder") from None
    advance, lines = progress("Writing", len(days.dates) + 1), []
    with export_lock(out):
        day = days
        for when in days.dates:
            day = day.for_day(when)
            if "manifests" in parts:  # first, as drivers may be waiting
                lines += _write_files(out / day.name, manifest_files(day, kind), pages="manifests")
            if "report" in parts:
                lines += _write_files(out / day.name, report_files(day))
            if "routes" in parts:
                lines += _write_files(out / day.name, geojson_files(day))
            advance()
        if "pay" in parts:
            lines += _write_files(out / days.name, pay_files(days, kind), pages="pay")
        advance()
    return lines


def export_lock(out: Path) -> BaseFileLock:
    """Return the lock that lets only one process at a time export to a folder."""
    make_folder(out)
    return FileLock(out / ".export.lock", is_singleton=True)


def remove_day(folder: Path) -> None:
    """Delete the files that were exported for a day that has no waves any more."""
    for pages in "manifests", "pay":
        _delete_outdated_pages(folder / pages, set())
        for table in *folder.glob(f"{pages}.xlsx"), *folder.glob(f"{pages}-*.*"):
            table.unlink()
    for name in "report.html", "notice.html", "routes.geojson":
        (folder / name).unlink(missing_ok=True)


def _write_files(folder: Path, files: dict[str, bytes], pages: str | None = None) -> list[str]:
    """Write files into a folder, and return a line for each file or folder of pages.

    ``pages`` names the subfolder that has a page for each driver.
    """
    lines = [str(folder / name) for name in files if "/" not in name]
    if pages:
        _delete_outdated_pages(folder / pages, {folder / name for name in files})
        lines.append(f"{folder / pages}: pages for {counted(len(files) - len(lines), 'driver')}")
    for name, content in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
    return lines


def _delete_outdated_pages(folder: Path, current: set[Path]) -> None:
    """Delete the pages of an earlier export, so that no driver keeps a route that they lost."""
    for old in set(folder.glob("*.html")) - current:
        if MARK.encode() in old.read_bytes():
            old.unlink()


def select_days(
    connection: DuckDBPyConnection,
    calendar: Calendar,
    first: date | None,
    last: date | None,
    now: datetime,
) -> DispatchDays:
    """Return the days from ``first`` to ``last``, or raise ``InputError`` if none is stored.

    With neither end given, this is the latest stored day up to today. Otherwise ``first`` defaults
    to the first stored day, and ``last`` to today.
    """
    today = calendar.day_of(now)
    sql = """
        SELECT day FROM zone_waves WHERE scenario = 'base'
        UNION SELECT day FROM pay_lines WHERE scenario = 'base' ORDER BY day
    """
    stored = connection.sql(sql).pl()["day"].to_list()
    if not stored:
        raise InputError("no wave has been dispatched yet; `dzwp run` does that")
    if first is None and last is None:
        first = last = max((day for day in stored if day <= today), default=stored[0])
    last = last or max(first or today, today)
    first = first or min(stored[0], last)
    if first > last:
        raise InputError(f"--from {first} is after --to {last}")
    if not any(first <= day <= last for day in stored):
        asked = f"on {first}" if first == last else f"from {first} to {last}"
        raise InputError(
            f"the warehouse has no wave {asked}; its first day is {stored[0]} and its last "
            f"{stored[-1]}. `dzwp run --day DATE` plans a day"
        )
    return DispatchDays(connection, first, last, now, calendar)


def summary(days: DispatchDays) -> Iterator[str]:
    """Yield lines that sum up these days, and that warn of what to check before using the files."""
    routes = days.routes
    yield (
        f"{days.name.replace('_', ' to ')}: {counted(len(routes), 'route')}, "
        f"{counted(routes['driver_id'].n_unique(), 'driver')}, "
        f"{days.pay['total'].sum():,.{days.decimals}f}"
        f"{f' {days.currency}' if days.currency else ''} owed."
    )
    yield f"Source: {days.source}"
    yield from mileage_notes(days.zone_waves).lines
    if missing := (days.last - days.first).days + 1 - len(days.dates):
        yield f"No waves are stored for {missing:,} of these days."
    if held := len(days.zone_waves.filter(status="held")):
        yield f"Held with no plan, as past a limit or off the map: {counted(held, 'zone-wave')}."
    if left := len(days.unserved.filter(pl.col("outcome").is_in(NEEDS_ATTENTION))):
        yield f"Waiting, failed, undeliverable or rejected: {counted(left, 'order')}."
    if days.faults:
        yield f"Left out of the inbox: {counted(len(days.faults), 'fault')}, in the report."
    yield from days.notices
    if ahead := len(routes.filter(locked=False)):
        yield f"Not started, so may yet be replanned: {counted(ahead, 'route')}."
