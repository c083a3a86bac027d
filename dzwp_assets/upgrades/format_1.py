"""Reading a store of format 1, which kept each wave in one file that was replaced in place."""

import logging
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress

from warehouse.store.recovery import publications, recover
from warehouse.store.revisions import Revision, wave_slot

from warehouse.errors import DamagedError
from warehouse.schema import BASE, WAVE_TABLES
from warehouse.store.bundles import read_bundle
from warehouse.store.store import Store
from warehouse.versions import Tables

_FILE = re.compile(
    r"(studies/\w[\w-]*|waves/(?P<scenario>[^/]+)/(?P<hour>[\d-]{10}T\d\d)(?P<rest>\d\d([+-]\d+)?))"
    r"\.parquet"
)
_WORK_UNDER_WAY = ("drafts", "sealing", "unpublished")

_log = logging.getLogger("dzwp")


def has_format_1(store: Store) -> bool:
    """Also while an upgrade is unfinished, and when only the warehouse is left."""
    if (store.root / "format-1").exists():
        return True
    return not store.manifest.exists() and bool(_files(store) or _published(store))


def format_1_slots(store: Store) -> Iterator[tuple[Revision, Tables]]:
    """Each wave and study. The warehouse stands in for a file that is damaged or gone."""
    shown, files = _published(store), _files(store)
    # Drivers saw nothing of what a run sealed but failed to publish, and it may be half done.
    unfinished = {
        mark.parent.name for kind in _WORK_UNDER_WAY[1:] for mark in store.root.glob(f"{kind}/*/*")
    }
    for file in sorted(files | shown.keys()):
        name = _FILE.fullmatch(file)
        assert name
        place = {"scenario": name["scenario"], "wave": f"{name['hour']}:{name['rest']}"}
        place = place if name["scenario"] else {}
        tables = None
        if shown and BASE in unfinished and name["scenario"] == BASE:
            if file not in shown:
                continue
            tables = recover(store.database, shown[file], place)
        with suppress(DamagedError):
            if tables is None and (bundle := read_bundle(store.root / file)):
                tables = bundle.tables
        if tables is None and file in shown:
            _log.warning("%s is damaged or missing; the warehouse's rows take its place", file)
            tables = recover(store.database, shown[file], place)
        if tables is None:
            _log.warning(
                "%s is damaged, and the warehouse cannot replace it; it is set aside", file
            )
            store.set_aside(store.root / file)
        elif not place:
            yield Revision(file.removesuffix(".parquet")), tables
        elif len(starts := tables["zone_waves"]["starts_at"]):
            own = {table: rows for table, rows in tables.items() if table in WAVE_TABLES}
            yield wave_slot(place["scenario"], place["wave"], starts[0]), own


def remove_format_1(store: Store) -> None:
    for file in _files(store):
        (store.root / file).unlink()
    for folder in (*(store.root / name for name in _WORK_UNDER_WAY), store.root / "../cache/inbox"):
        shutil.rmtree(folder, ignore_errors=True)
    (store.root / "format-1").unlink(missing_ok=True)


def _files(store: Store) -> set[str]:
    paths = (path.relative_to(store.root).as_posix() for path in store.root.rglob("*.parquet"))
    return set(filter(_FILE.fullmatch, paths))


def _published(store: Store) -> dict[str, list[str]]:
    return {row["file"]: row["tables"] for row in publications(store.database, 1).to_dicts()}
