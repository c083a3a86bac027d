"""This module keeps a workspace's exports up to date, by rewriting the days that have changed."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from pathlib import Path

from duckdb import DuckDBPyConnection

from dzwp_assets.exports.days import DispatchDays, closed_through
from dzwp_assets.exports.files.writer import PARTS, export, export_lock, remove_day
from dzwp_assets.planning.progress import silent
from dzwp_assets.workspace import Workspace
from warehouse.sql.queries import reading
from warehouse.store.files import replacing
from warehouse.versions import fingerprint

# This file in a day's folder holds a digest of its plans, and one of what else its report shows.
_STAMP = ".exported"
# A day's pages show the customers of the orders that it took over from earlier days, too.
_VERSIONS = """
WITH days AS (
    SELECT day: coalesce(day, wave[:10]::DATE), version FROM publications WHERE scenario = 'base'
), placed AS (
    SELECT DISTINCT day: wave[:10]::DATE, part: replace(first_wave[:10], '-', '')::INTEGER
    FROM (SELECT DISTINCT scenario, wave, first_wave FROM orders) WHERE scenario = 'base'
), shown AS (
    SELECT day FROM zone_waves WHERE scenario = 'base'
    UNION SELECT day FROM pay_lines WHERE scenario = 'base'
)
SELECT day, list(version ORDER BY version) FROM (
    FROM days
    UNION ALL
    SELECT placed.day, version FROM placed JOIN publications USING (part)
    WHERE 'customers' IN tables
) SEMI JOIN shown USING (day) GROUP BY day
"""
_ALL_STARTED = """
SELECT day FROM zone_waves WHERE scenario = 'base' AND status = 'planned'
GROUP BY day HAVING max(starts_at) <= ?
"""


def refresh_exports(workspace: Workspace, asked: Collection[date], now: datetime) -> list[date]:
    """Export each day that has changed, and return the days that were written.

    An old day that has no exports yet is exported only if it is in ``asked``.
    """
    out, calendar, written = workspace.exports, workspace.settings.calendar, []
    # The warehouse is opened under the lock, so that an older one cannot be written last.
    with export_lock(out), reading(workspace.store.database) as connection:
        plans, stamps = _plan_digests(connection, now), _stamps(out)
        for day in stamps.keys() - plans.keys():
            remove_day(out / str(day))
            (out / str(day) / _STAMP).unlink()
        days = DispatchDays(connection, date.min, date.min, now, calendar)
        for day in sorted(plans, key=lambda day: abs(day - calendar.day_of(now))):
            is_wanted = day in asked or day >= _first_kept(workspace, now)
            old = stamps.get(day, [])
            if not is_wanted and old[:1] in ([], [plans[day]]):
                continue
            days = days.for_day(day)
            begun = days.routes["locked", "started"].sum().rows()
            shown = days.faults, days.notices, days.unserved.rows(), begun
            stamp = [plans[day], fingerprint(*shown)]
            if stamp != old:
                for kind in _table_formats(out / str(day)):
                    export(days, out, PARTS, kind, silent)
                with replacing(out / str(day) / _STAMP) as scratch:
                    scratch.write_text(" ".join(stamp), "ascii")
                written.append(day)
    return sorted(written)


def exports_are_stale(workspace: Workspace, now: datetime) -> bool:
    """Return whether the exports lag behind the warehouse, as after a run that was interrupted."""
    if not (workspace.is_live and workspace.store.database.exists()):
        return False
    with reading(workspace.store.database) as connection:
        plans, stamps = _plan_digests(connection, now), _stamps(workspace.exports)
    kept = {day for day in plans if day >= _first_kept(workspace, now)}
    return any(stamps.get(day, [])[:1] != [plans.get(day)] for day in kept | stamps.keys())


def _first_kept(workspace: Workspace, now: datetime) -> date:
    """Return the first day that is exported without being asked for."""
    settings = workspace.settings
    return settings.calendar.day_of(now) - timedelta(settings.schedule.trailing_days)


def _plan_digests(connection: DuckDBPyConnection, now: datetime) -> dict[date, str]:
    """Return a digest of each day's published rows.

    A day's digest also changes when its pay is closed, and when its last planned wave starts.
    """
    started = {day for (day,) in connection.sql(_ALL_STARTED, params=[now]).fetchall()}
    closed, found = closed_through(connection) or date.min, connection.sql(_VERSIONS).fetchall()
    return {day: fingerprint(versions, day <= closed, day in started) for day, versions in found}


def exported_days(workspace: Workspace) -> set[date]:
    """Return the days whose exports are kept up to date by runs."""
    return set(_stamps(workspace.exports))


def _stamps(out: Path) -> dict[date, list[str]]:
    """Return the digests that each day's folder was last exported with."""
    found = out.glob(f"[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]/{_STAMP}")
    return {
        date.fromisoformat(p.parent.name): p.read_text("ascii", "replace").split() for p in found
    }


def _table_formats(folder: Path) -> list[str]:
    """Return xlsx and any other format that a folder's tables have, so that none goes stale."""
    others = ("csv", "parquet")
    return ["xlsx", *(kind for kind in others if any(folder.glob(f"*-*.{kind}")))]
