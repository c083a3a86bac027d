"""Putting a period's files in place."""

from collections.abc import Collection
from pathlib import Path

from filelock import BaseFileLock, FileLock

from dzwp_assets.exports.geojson import geojson_files
from dzwp_assets.exports.manifests import manifest_files
from dzwp_assets.exports.pages import MARK
from dzwp_assets.exports.pay import pay_files
from dzwp_assets.exports.period import Period
from dzwp_assets.exports.report import report_files
from dzwp_assets.exports.wording import counted
from dzwp_assets.planning.progress import Progress
from solver import InputError
from warehouse.store.files import make_folder, replacing

PARTS = ("manifests", "report", "routes", "pay")


def export(
    period: Period, out: Path, parts: Collection[str], kind: str, progress: Progress
) -> list[str]:
    """Write the parts. Returns a line for each file or folder of pages."""
    try:
        make_folder(out)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out} is not a folder") from None
    advance, lines = progress("Writing", len(period.days) + 1), []
    with export_lock(out):
        day = period
        for when in period.days:
            day = day.on(when)
            if "manifests" in parts:  # first, as drivers may be waiting
                lines += _put(out / day.name, manifest_files(day, kind), pages="manifests")
            if "report" in parts:
                lines += _put(out / day.name, report_files(day))
            if "routes" in parts:
                lines += _put(out / day.name, geojson_files(day))
            advance()
        if "pay" in parts:
            lines += _put(out / period.name, pay_files(period, kind), pages="pay")
        advance()
    return lines


def export_lock(out: Path) -> BaseFileLock:
    make_folder(out)
    return FileLock(out / ".export.lock", is_singleton=True)


def remove_day(folder: Path) -> None:
    """What was exported for a day that has no waves any more."""
    for pages in "manifests", "pay":
        _drop_outdated(folder / pages, set())
        for table in *folder.glob(f"{pages}.xlsx"), *folder.glob(f"{pages}-*.*"):
            table.unlink()
    for name in "report.html", "notice.html", "routes.geojson":
        (folder / name).unlink(missing_ok=True)


def _put(folder: Path, files: dict[str, bytes], pages: str | None = None) -> list[str]:
    """``pages`` names the subfolder that has a page for each driver."""
    lines = [str(folder / name) for name in files if "/" not in name]
    if pages:
        _drop_outdated(folder / pages, {folder / name for name in files})
        lines.append(f"{folder / pages}: pages for {counted(len(files) - len(lines), 'driver')}")
    for name, content in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
    return lines


def _drop_outdated(folder: Path, current: set[Path]) -> None:
    """A driver who has lost their route must not keep a page from an earlier export."""
    for old in set(folder.glob("*.html")) - current:
        if MARK.encode() in old.read_bytes():
            old.unlink()
