"""This module reads a store of format 1, which had a file per wave, but no record or stops."""

import logging
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from dzwp_assets.planning.allocation import with_timetable
from dzwp_assets.planning.instance import planned_instance
from dzwp_assets.upgrades.old_store import OldFile, OldStore, publications, recover
from dzwp_assets.upgrades.reused_ids import ReusedIds
from dzwp_assets.workspace import Workspace
from warehouse.errors import DamagedError
from warehouse.sql.rows import ZonePlan, as_tables, zones_of
from warehouse.sql.schema import BASE, Tables
from warehouse.store.bundles import read_bundle
from warehouse.store.store import Store

_FILE = re.compile(
    r"(studies/\w[\w-]*|waves/(?P<scenario>[^/]+)/(?P<hour>[\d-]{10}T\d\d)(?P<rest>\d\d([+-]\d+)?))"
    r"\.parquet"
)
_WORK_UNDER_WAY = ("drafts", "sealing", "unpublished")

_log = logging.getLogger("dzwp")


def read_store(workspace: Workspace, now: datetime) -> OldStore:
    """Return the store's waves and studies, with the tables and columns of the present format."""
    reused = ReusedIds(workspace.settings.inbox.order_ids == "daily", now)
    return OldStore(_completed(workspace, reused), has_record=False, daily_ids=reused.dated)


def stored_files(store: Store) -> set[str]:
    """Return the names of the store's files that are of this format."""
    paths = (path.relative_to(store.root).as_posix() for path in store.root.rglob("*.parquet"))
    return set(filter(_FILE.fullmatch, paths))


def remove_files(store: Store) -> None:
    """Delete the files that only this format has."""
    for file in sorted(stored_files(store)):
        (store.root / file).unlink()
    for name in _WORK_UNDER_WAY:
        shutil.rmtree(store.root / name, ignore_errors=True)


def _completed(workspace: Workspace, reused: ReusedIds) -> Iterator[tuple[OldFile, Tables]]:
    for old, tables in _read_files(workspace.store):
        if old.wave:
            zones = list(zones_of(tables).values())
            if old.scenario == BASE and workspace.is_live:
                zones = reused.with_distinct_ids(zones)
            tables = as_tables(map(_with_stops, zones))
        yield old, tables
    if reused.dated:
        _log.warning(
            "Orders that have yet to go out, and share an id with an earlier day's, now have "
            'their day in it, as %s (%d in all). Set order_ids = "daily" under [inbox]',
            *(min(reused.dated), len(reused.dated)),
        )


def _read_files(store: Store) -> Iterator[tuple[OldFile, Tables]]:
    """Yield each wave and study. The warehouse stands in for a file that is damaged or gone."""
    shown = {row["file"]: row["tables"] for row in publications(store, 1) or ()}
    # Drivers saw nothing of what a run sealed but failed to publish, and it may be half done.
    unfinished = {
        mark.parent.name for kind in _WORK_UNDER_WAY[1:] for mark in store.root.glob(f"{kind}/*/*")
    }
    for file in sorted(stored_files(store) | shown.keys()):
        name = _FILE.fullmatch(file)
        assert name
        old, tables = OldFile(file.removesuffix(".parquet")), None
        if scenario := name["scenario"]:
            old = old._replace(scenario=scenario, wave=f"{name['hour']}:{name['rest']}")
        if shown and BASE in unfinished and scenario == BASE:
            if file not in shown:
                continue
            tables = recover(store, shown[file], old.place)
        with suppress(DamagedError):
            if tables is None and (bundle := read_bundle(store.root / file)):
                tables = bundle.tables
        if tables is None and file in shown:
            _log.warning("%s is damaged or missing; the warehouse's rows take its place", file)
            tables = recover(store, shown[file], old.place)
        if tables is None:
            _log.warning(
                "%s is damaged, and the warehouse cannot replace it; it is set aside", file
            )
            store.set_aside(store.root / file)
        elif not scenario:
            yield old, tables
        elif len(starts := tables["zone_waves"]["starts_at"]):
            yield old._replace(starts_at=starts[0].astimezone(UTC)), tables


def _with_stops(zone_plan: ZonePlan) -> ZonePlan:
    routes = {
        route.driver_id: route.order_ids for route in zone_plan.allocations if route.dispatched
    }
    return (
        with_timetable(zone_plan, planned_instance(zone_plan, {}), routes) if routes else zone_plan
    )
