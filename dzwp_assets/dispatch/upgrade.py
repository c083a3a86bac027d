"""Bringing a workspace of format 1 up to date: it had no record, and no stored stops."""

import logging
from datetime import UTC, datetime

import polars as pl

from dzwp_assets.dispatch.allocating import route_stops
from dzwp_assets.dispatch.instances import planned_instance
from dzwp_assets.dispatch.rows import Driver, Order, Rows, ZoneWave, as_tables, typed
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


def open_upgraded(given: Folder = None) -> Workspace:
    """The old files go last, so an upgrade that is killed is simply taken up again."""
    workspace = Workspace.open(given)
    store = workspace.store
    if has_format_1(store):
        with store.lock:
            if not store.manifest.exists():
                _convert(workspace)
                _log.warning("%s is now at format %d", workspace.root, FORMAT_VERSION)
            publish(store)
            remove_format_1(store)
    return workspace


def _convert(workspace: Workspace) -> None:
    store, revisions, told = workspace.store, [], []
    for slot, tables in format_1_slots(store):
        if slot.wave:
            tables["orders"] = tables["orders"].with_columns(version=pl.lit(None, pl.String))
            tables["route_stops"] = _route_stops(tables)
        revisions.append(store.write_file(slot, tables))
        if slot.scenario == BASE and workspace.is_live:
            told.append((slot, {name: tables[name] for name in ("orders", "drivers")}))
    if told:
        empty = Record.empty(store)
        lists: dict[str, list] = {"counts": [], "faults": [], "notes": [], "units": []}
        origin = pl.DataFrame([{"file": _ORIGIN} | lists], empty.files.schema)
        revisions += empty.with_entries(_entries(told), origin).written()
    store.save_manifest(Current({revision.slot: revision for revision in revisions}))


def _route_stops(tables: Tables) -> pl.DataFrame:
    zones = []
    for zone_wave in typed(ZoneWave, tables["zone_waves"].filter(status="planned")):
        own = {name: rows.filter(zone=zone_wave.zone) for name, rows in tables.items()}
        rows = Rows([zone_wave], typed(Order, own["orders"]), typed(Driver, own["drivers"]))
        routes = dict(own["allocations"].filter("dispatched")["driver_id", "order_ids"].rows())
        zones.append(Rows(route_stops=route_stops(zone_wave, planned_instance(rows, {}), routes)))
    return as_tables(zones)["route_stops"]


def _entries(waves: list[tuple[Revision, Tables]]) -> pl.DataFrame:
    """Each order as the last wave that had it knew it, and each sign-up."""
    starts = {slot.wave: slot.starts_at for slot, _ in waves}
    frames = [no_entries()]
    for slot, tables in sorted(waves, key=lambda wave: wave[0].slot):
        orders = tables["orders"].with_columns(
            kind=pl.lit("order"), id="order_id", pay="stated_pay", wave="first_wave"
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
