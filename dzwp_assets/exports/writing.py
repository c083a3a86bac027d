"""Putting a period's files in place."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from dzwp_assets.exports.geojson import geojson_files
from dzwp_assets.exports.manifests import manifest_files
from dzwp_assets.exports.pages import MARK, counted
from dzwp_assets.exports.pay import pay_files
from dzwp_assets.exports.period import Period
from dzwp_assets.exports.report import report_files
from solver import InputError
from warehouse.files import replacing


def export(period: Period, out: Path, parts: Collection[str], kind: str) -> Iterator[str]:
    """Write the parts, and yield a line for each file or folder of pages as it is done."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out} is not a folder") from None
    with FileLock(out / ".export.lock"):
        for when in period.days:
            day = replace(period, first=when, last=when)
            if "report" in parts:
                yield from _put(out / day.name, report_files(day))
            if "routes" in parts:
                yield from _put(out / day.name, geojson_files(day))
            if "manifests" in parts:
                yield from _put(out / day.name, manifest_files(day, kind), pages="manifests")
        if "pay" in parts:
            yield from _put(out / period.name, pay_files(period, kind), pages="pay")


def _put(folder: Path, files: dict[str, bytes], pages: str | None = None) -> Iterator[str]:
    """A driver who has lost their route must not keep a page from an earlier export."""
    for old in list((folder / pages).glob("*.html")) if pages else ():
        if f"{pages}/{old.name}" not in files and MARK.encode() in old.read_bytes():
            old.unlink()
    for name, content in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
    yield from (str(folder / name) for name in files if "/" not in name)
    if count := sum("/" in name for name in files):
        yield f"{folder / str(pages)}: {counted(count, 'page')}, one for each driver"
