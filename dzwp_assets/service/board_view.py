"""This module gathers what the board shows: alerts, a day's waves, and one wave's routes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from dzwp_assets.dispatch.offers import accept_by
from dzwp_assets.dispatch.progress import Progress, progress_of
from dzwp_assets.exports.text.entries import entry_in_words, origin_in_words
from dzwp_assets.exports.text.notices import notices
from dzwp_assets.exports.text.phrases import counted, first_few
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import IS_UNDONE, last_entry
from dzwp_assets.ledger.orders import NOT_PLANNED_YET
from dzwp_assets.ledger.outbox import webhook_faults
from dzwp_assets.ledger.plans import current_plan, find_queue, find_zone_waves
from dzwp_assets.service.context import Context
from dzwp_assets.service.maps import routes_map
from dzwp_assets.service.photos import photos_of
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.workspace.calendar import Calendar, Wave
from warehouse import WarehouseError
from warehouse.sql.queries import reading
from warehouse.versions import fingerprint

LATE = timedelta(minutes=10)
_REDRAWN_EVERY = 15  # seconds, for what depends on the time alone
_MOST_ENTRIES, _MOST_FAULTS = 15, 10
_COUNTS = """
SELECT wave_starts_at AS starts_at, wave, count(*) AS orders, sum(state = 'delivered') AS delivered
FROM orders
WHERE wave_starts_at BETWEEN ? AND ? AND +state NOT IN ('rejected', 'withdrawn', 'cancelled')
GROUP BY wave_starts_at
"""
_NEXT_WAVE = "SELECT wave FROM orders WHERE wave_starts_at > ? ORDER BY wave_starts_at LIMIT 1"
_UNSERVED = """
SELECT order_id, state, reason, wave FROM orders
WHERE state = 'waiting'
    OR state IN ('undeliverable', 'failed') AND +wave_starts_at > ? AND starts_at > ?
ORDER BY wave, order_id
"""
# The routes that are under way, or about to be. Each gives its wave.
_ACTIVE = """
SELECT DISTINCT starts_at FROM routes WHERE starts_at BETWEEN ? AND ? AND free_at > ? ORDER BY 1
"""
_LATEST = f"""
SELECT * FROM (SELECT * FROM entries ORDER BY entry DESC LIMIT 2000) e
WHERE status = 'accepted' AND NOT {IS_UNDONE}
    AND (kind = 'event' OR event IN ('move', 'choose', 'adjust'))
GROUP BY key ORDER BY entry DESC LIMIT {_MOST_ENTRIES}
"""


def board_version(context: Context) -> str:
    """Return a digest that changes when the board does."""
    ledger, now = context.ledger, context.now()
    revision = ledger.value("SELECT max(number) FROM route_revisions")
    return fingerprint(last_entry(ledger), revision, now.timestamp() // _REDRAWN_EVERY)


def board_page(context: Context, day: date | None, wave_key: str | None, faults: list[str]) -> Row:
    """Return the values for the board. ``faults`` are those of the service itself."""
    now = context.now()
    day = day or _day_to_show(context, wave_key, now)
    waves = _waves(context, day)
    # Unless one is asked for, it shows the last wave that has begun, or else the first.
    begun = [wave for wave in waves if wave["starts_at"] - timedelta(minutes=30) <= now]
    asked = [wave for wave in waves if wave["wave"] == wave_key]
    chosen = next(iter(asked or begun[-1:] or waves), None)
    wave = Wave(chosen["starts_at"], chosen["wave"]) if chosen else None
    progress = _ProgressByWave(context)
    entries = context.ledger.rows(_LATEST)
    return {
        "day": day,
        "days": (day - timedelta(1), day + timedelta(1)),
        "waves": waves,
        "wave": wave,
        "zones": _zones(context, wave, progress[wave.starts_at], now) if wave else [],
        "attention": [*faults, *_attention(context, now), *_of_drivers(context, progress, now)],
        "entries": [
            (e["entry"], entry_in_words(context.workspace, e), origin_in_words(e)) for e in entries
        ],
        "source": LedgerSource(context.ledger, context.settings).description,
    }


def standing(context: Context, own: Progress, now: datetime) -> tuple[str, bool]:
    """Say in a few words how a driver is doing, and whether that needs attention."""
    if not own.left:
        return "finished", False
    if (delay := own.delay(now)) >= LATE:
        how = "late" if own.has_started else "late, with no report"
        return f"{delay // timedelta(minutes=1):,} min {how}", True
    if own.has_accepted:
        return "on the road" if own.has_started else "accepted", False
    deadline = accept_by(context.settings, own)
    local = deadline and deadline.astimezone(context.settings.calendar.tzinfo)
    return "has not accepted" + (
        f", and has until {local:%H:%M}" if local else ""
    ), own.locks_at <= now


class _ProgressByWave(dict[datetime, dict[str, Progress]]):
    """This dict reads each wave's progress from the ledger when it is first asked for."""

    def __init__(self, context: Context) -> None:
        self._ledger = context.ledger

    def __missing__(self, start: datetime) -> dict[str, Progress]:
        return self.setdefault(start, progress_of(self._ledger, start))


def _day_to_show(context: Context, wave_key: str | None, now: datetime) -> date:
    """Return the asked wave's day, or else today, or else the next day that has orders."""
    with suppress(ValueError):
        if (day := date.fromisoformat((wave_key or "")[:10])).year in range(2000, 3000):
            return day
    upcoming = context.ledger.value(_NEXT_WAVE, now)
    is_idle = upcoming and not _waves(context, context.today())
    return date.fromisoformat(upcoming[:10]) if is_idle else context.today()


def _waves(context: Context, day: date) -> list[Row]:
    """Return each of a day's waves that has orders, with their counts."""
    noon = datetime(day.year, day.month, day.day, 12, tzinfo=context.settings.calendar.tzinfo)
    rows = context.ledger.rows(_COUNTS, noon - timedelta(hours=14), noon + timedelta(hours=14))
    return [row for row in rows if row["wave"].startswith(str(day))]


def _zones(context: Context, wave: Wave, progress: dict[str, Progress], now: datetime) -> list[Row]:
    ledger, zones = context.ledger, []
    plan, queue = current_plan(ledger, wave.starts_at), find_queue(ledger, wave.starts_at)
    is_open = bool(plan and (plan.locks_at or wave.starts_at) > now)
    for name, terms in find_zone_waves(ledger, wave.starts_at).items():
        routes = [own for own in progress.values() if own.route.zone == name and own.visits]
        driving = {own.route.driver_id for own in routes}
        waiting = [
            driver for driver in queue if driver.zone == name and driver.driver_id not in driving
        ]
        if routes or terms.status != "empty":
            order_ids = [visit.attempt.order_id for own in routes for visit in own.visits]
            zone = {
                "name": name,
                "terms": terms,
                "is_open": is_open,
                "routes": [(own, *standing(context, own, now)) for own in routes],
                "waiting": waiting,
                "driver_ids": [*sorted(driving), *(driver.driver_id for driver in waiting)],
                "drawing": routes_map(routes) if routes else None,
                "photos": photos_of(ledger, order_ids),
            }
            zones.append(zone)
    return zones


def _attention(context: Context, now: datetime) -> Iterator[str]:
    """Yield a sentence on each fault, and on the orders that no driver has."""
    ledger, workspace = context.ledger, context.workspace
    yield from webhook_faults(ledger)
    faults = LedgerSource(ledger, context.settings).faults()
    yield from faults[:_MOST_FAULTS]
    if more := faults[_MOST_FAULTS:]:
        yield f"And {counted(len(more), 'more fault')} in the inbox; the report lists them."
    groups = defaultdict(list)
    for row in ledger.rows(_UNSERVED, now - timedelta(1), now - timedelta(31)):
        groups[row["state"], row["reason"]].append(row["order_id"])
    for (state, reason), ids in groups.items():
        what = f"{counted(len(ids), 'order')} {'is' if len(ids) == 1 else 'are'}"
        why = "not planned yet" if reason == NOT_PLANNED_YET else f"{state}: {reason}"
        yield f"{what} {why} ({first_few(ids)})."
    with suppress(WarehouseError, FileNotFoundError):
        published = workspace.store.database.stat().st_mtime_ns
        hour = now.replace(minute=0, second=0, microsecond=0)
        yield from _notices(workspace.store.database, published, context.settings.calendar, hour)


@lru_cache(maxsize=1)  # They take a long time on a large warehouse, and the board asks often.
def _notices(database: Path, published: int, calendar: Calendar, now: datetime) -> list[str]:
    with reading(database) as connection:
        return notices(connection, calendar, now)


def _of_drivers(context: Context, progress: _ProgressByWave, now: datetime) -> Iterator[str]:
    """Yield a sentence for each wave's drivers who are late, and one for those who are silent."""
    span = now - timedelta(1), now + timedelta(minutes=context.settings.dispatch.cutoff_minutes)
    for start in context.ledger.column(_ACTIVE, *span, now - timedelta(hours=1)):
        standings = {id_: standing(context, own, now) for id_, own in progress[start].items()}
        if named := [
            f"{id_} ({words})" for id_, (words, is_alert) in standings.items() if is_alert
        ]:
            wave = next(iter(progress[start].values())).route.wave
            yield f"Wave {wave[11:]}: {first_few(named, _MOST_FAULTS)}."
