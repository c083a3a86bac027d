"""An event from the command line becomes a table in the inbox, like any other."""

import csv
from collections.abc import Iterator
from datetime import datetime, timedelta

from dzwp_assets.cli.terminal.bars import progress_bars
from dzwp_assets.cli.terminal.changes import changed_routes
from dzwp_assets.cli.terminal.whereabouts import whereabouts
from dzwp_assets.defs.launch import dispatch
from dzwp_assets.dispatch.run import Run, utc_now
from dzwp_assets.exports.notices import notices
from dzwp_assets.sources.inbox.ids import clean_id
from dzwp_assets.sources.inbox.letterbox import rules_of
from dzwp_assets.sources.inbox.reading import read_file
from dzwp_assets.sources.inbox.times import TIME_ONLY
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from warehouse.queries import reading
from warehouse.schema import BASE
from warehouse.store.files import replacing

_ROUTES = """
SELECT wave FROM drivers WHERE scenario = 'base' AND driver_id = ? AND ends_at > ? ORDER BY wave
"""
_LATELY = timedelta(hours=12)


def record_event(workspace: Workspace, cells: dict[str, str | None]) -> Iterator[str]:
    """Gives what it changed. An event that cannot be read is refused, and leaves no file."""
    if not workspace.is_live:
        raise InputError(f"{workspace.root} simulates its waves; events are for an inbox's orders")
    calendar, now = workspace.settings.calendar, utc_now()
    local = now.astimezone(calendar.tzinfo)
    if "order_id" not in cells:
        cells["wave"] = cells["wave"] or _only_route(workspace, cells["driver_id"] or "", now)
    cells["at"] = cells["at"] or local.isoformat(" ", "seconds")
    if TIME_ONLY.fullmatch(cells["wave"] or ""):
        cells["wave"] = f"{local.date()} {cells['wave']}"
    if TIME_ONLY.fullmatch(cells["at"] or "") and not cells["wave"]:
        cells["at"] = f"{local.date()} {cells['at']}"
    name = f"events/by-hand-{now:%Y%m%dT%H%M%S%f}.csv"
    with replacing(workspace.inbox / name) as scratch:
        with scratch.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([cells.keys(), cells.values()])
        readable = scratch.rename(scratch.with_name(f".{now:%H%M%S%f}.csv"))
        contents = read_file(readable, name, rules_of(workspace.settings))
        readable.rename(scratch)
        if faults := contents.unreadable or "; ".join(
            contents.rows["causes"].explode().drop_nulls()
        ):
            raise InputError(faults)
    yield f"Recorded in {workspace.inbox / name}"
    if not (waves := _nearest_stored(workspace, now)):
        yield "No wave has been planned yet; it counts from the next `dzwp run`."
        return
    with progress_bars("Reading the inbox") as progress:
        dispatch(Run(workspace, waves, move_on=True, progress=progress))
    with reading(workspace.store.database) as connection:
        yield from changed_routes(connection, now)
        if order_id := cells.get("order_id"):
            yield from whereabouts(connection, order_id, calendar.tzinfo)
        yield from notices(connection, calendar, now)


def _only_route(workspace: Workspace, driver_id: str, now: datetime) -> str:
    with reading(workspace.store.database) as connection:
        found = connection.sql(_ROUTES, params=[clean_id(driver_id), now - _LATELY]).fetchall()
    if len(found) != 1:
        waves = f"routes in {', '.join(wave for (wave,) in found)}" if found else "no route now"
        raise InputError(f"driver {driver_id!r} has {waves}; say which wave with --wave")
    return found[0][0]


def _nearest_stored(workspace: Workspace, now: datetime) -> list[Wave]:
    """Any run takes in all events. One for a wave that has a plan does nothing else."""
    calendar, revisions = workspace.settings.calendar, workspace.store.current().revisions
    starts = {r.starts_at for r in revisions.values() if r.scenario == BASE and r.starts_at}
    for start in sorted(starts, key=lambda start: abs(start - now)):
        if (wave := calendar.wave_at(start)) and wave.starts_at == start:
            return [wave]
    return []
