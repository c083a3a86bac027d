"""Bringing a workspace of format 1 up to date: it had no record, and no stored stops."""

import logging
from datetime import UTC, datetime

import polars as pl

from dzwp_assets.dispatch.instances import planned_instance
from dzwp_assets.dispatch.reused_ids import ReusedIds
from dzwp_assets.dispatch.rows import Rows, as_tables, zone_rows
from dzwp_assets.dispatch.timetable import with_timetable
from dzwp_assets.sources.inbox.rows import KEY, ROWS
from dzwp_assets.workspace import Workspace
from warehouse.location import Folder
from warehouse.schema import BASE
from warehouse.store.migrations import format_1_slots, has_format_1, remove_format_1
from warehouse.store.publication import publish
from warehouse.store.record import Record, no_entries
from warehouse.store.revisions import Revision
from warehouse.store.store import Current
from warehouse.versions import FORMAT_VERSION, Tables

# Stands for the files that the plans were made from. Once it is found gone, like any other file,
# the rows of waves that have not started are withdrawn, unless the inbox still has them.
_ORIGIN = "(stored plans)"

_log = logging.getLogger("dzwp")


def open_upgraded(given: Folder = None, now: datetime | None = None) -> Workspace:
    """The old files go last, so an upgrade that is killed is simply taken up again."""
    workspace = Workspace.open(given)
    store = workspace.store
    if has_format_1(store):
        with store.lock:
            if not store.manifest.exists():
                _convert(workspace, now or datetime.now(UTC))
                _log.warning("%s is now at format %d", workspace.root, FORMAT_VERSION)
            publish(store)
            remove_format_1(store)
    return workspace


def _convert(workspace: Workspace, now: datetime) -> None:
    store, revisions, told = workspace.store, [], []
    reused = ReusedIds(workspace.settings.inbox.order_ids == "daily", now)
    for slot, tables in format_1_slots(store):
        is_live = slot.scenario == BASE and workspace.is_live
        if slot.wave:
            zones = [zone_rows(tables, zone) for zone in tables["zone_waves"]["zone"]]
            tables = as_tables(map(_with_stops, reused.told_apart(zones) if is_live else zones))
        revisions.append(store.write_file(slot, tables))
        if is_live:
            told.append((slot, {name: tables[name] for name in ("orders", "drivers")}))
    if reused.dated:
        _log.warning(
            "Orders that have yet to go out, and share an id with an earlier day's, now have "
            'their day in it, as %s (%d in all). Set order_ids = "daily" under [inbox]',
            *(min(reused.dated), len(reused.dated)),
        )
    if told:
        empty = Record.empty(store)
        lists: dict[str, list] = {"counts": [], "faults": [], "notes": [], "units": []}
        origin = pl.DataFrame([{"file": _ORIGIN} | lists], empty.files.schema)
        revisions += empty.with_entries(_entries(told, reused.dated), origin).written()
    store.save_manifest(Current({revision.slot: revision for revision in revisions}))


def _with_stops(zone: Rows) -> Rows:
    routes = {route.driver_id: route.order_ids for route in zone.allocations if route.dispatched}
    return with_timetable(zone, planned_instance(zone, {}), routes) if routes else zone


def _entries(waves: list[tuple[Revision, Tables]], dated: set[str]) -> pl.DataFrame:
    """Each order as the last wave that had it knew it, and each sign-up."""
    starts = {slot.wave: slot.starts_at for slot, _ in waves}
    frames, daily = (
        [no_entries()],
        pl.format("{}/{}", pl.col("first_wave").str.head(10), "order_id"),
    )
    id_ = pl.when(daily.is_in(list(dated))).then(daily).otherwise("order_id")
    for slot, tables in sorted(waves, key=lambda wave: wave[0].slot):
        orders = tables["orders"].with_columns(
            kind=pl.lit("order"), id=id_, pay="stated_pay", wave="first_wave"
        )
        drivers = tables["drivers"].with_columns(
            kind=pl.lit("driver"), id="driver_id", wave=pl.lit(slot.wave)
        )
        moment = ROWS["starts_at"]
        start = pl.col("wave").replace_strict(starts, default=slot.starts_at, return_dtype=moment)
        frames += [rows.with_columns(starts_at=start) for rows in (orders, drivers)]
    entries = pl.concat(frames, how="diagonal_relaxed").with_columns(
        key=KEY,
        status=pl.lit("accepted"),
        reason=None,
        file=pl.lit(_ORIGIN),
        received_at=datetime.now(UTC),
    )
    return entries.unique("key", keep="last", maintain_order=True)
