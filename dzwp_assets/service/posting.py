"""This module records posted orders, sign-ups and events, and builds the result of each."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.dispatch.record import record_rows
from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.entries import entries_with_keys
from dzwp_assets.ledger.plans import current_plan
from dzwp_assets.planning.inputs import InputBuilder
from dzwp_assets.planning.plan_wave import select_wave
from dzwp_assets.service.context import Context
from dzwp_assets.sources.inbox.ingest.scan import rules_of
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.sources.inbox.parse.columns import EVENT, ORDER, SIGN_UP, Kind, header_of
from dzwp_assets.sources.inbox.parse.reading import Contents
from dzwp_assets.sources.inbox.parse.records import read_records
from dzwp_assets.workspace.calendar import Wave

_HELD_SINCE = """
SELECT signed_up_at FROM sign_ups s JOIN entries e USING (entry)
WHERE s.starts_at = ? AND s.driver_id = ? AND e.status = 'accepted' AND drop_out IS NULL
"""
_DRIVING = "SELECT driver_id FROM routes WHERE starts_at = ? AND free_at IS NOT NULL"
_LOCKED = "the wave is locked, so they are called only if another driver drops out"
_NO_ROW = "it is a line of another row's order, or its status is passed over"


def read_posted(context: Context, kind: Kind, records: Sequence[Row], channel: str) -> Contents:
    """Read posted objects as the rows of a table.

    A sign-up with no time keeps that of the same driver's sign-up for the wave, if there is one.
    Otherwise it gets the present time.
    """
    rules = rules_of(context.settings)
    if kind is not SIGN_UP:
        return read_records(records, kind, channel, rules)

    def has_time(record: Row) -> bool:
        stated = [key for key, value in record.items() if value not in (None, "")]
        return header_of(stated, kind, rules).has("signed_up_at")

    untimed = {n for n, record in enumerate(records, 1) if not has_time(record)}

    def read(times: dict[int, datetime]) -> Contents:
        timed = [
            record | {"signed_up_at": times[n].isoformat()} if n in times else record
            for n, record in enumerate(records, 1)
        ]
        return read_records(timed, kind, channel, rules)

    # They are a microsecond apart, so that a batch keeps its order in the queue.
    now = context.now()
    contents = read(times := {n: now + n * now.resolution for n in untimed})
    held = {
        number: since
        for number, start, driver_id in contents.rows["row", "starts_at", "id"].rows()
        if number in untimed and (since := context.ledger.value(_HELD_SINCE, start, driver_id))
    }
    return read(times | held) if held else contents


def record_posted(
    context: Context, kind: Kind, count: int, contents: Contents, now: datetime
) -> Row:
    """Record the good rows, and return a result for each of the ``count`` that were posted."""
    rows = record_rows(context.workspace, contents.rows, now)
    return results_of(context, kind, count, rows, contents.notes)


def results_of(
    context: Context, kind: Kind, count: int, rows: Sequence[Row], notes: Sequence[str]
) -> Row:
    """Return the answer to a request of ``count`` objects, from the rows as they were recorded."""
    entries = entries_with_keys(context.ledger, [row["key"] for row in rows])
    numbers = {entry["key"]: entry["entry"] for entry in entries}
    results = {
        n: {"row": n, "id": None, "status": "merged", "reason": _NO_ROW}
        for n in range(1, count + 1)
    }
    for row in rows:
        result = {name: row[name] for name in ("row", "id", "status", "reason")}
        if row["status"] != "rejected":
            result |= {"entry": numbers.get(row["key"]), "is_new": row["is_new"]}
            result |= {name: row[name] for name in ("wave", "zone") if row[name]}
            result |= _more(context, kind, result)
        results[row["row"]] = result
    rejected = sum(result["status"] == "rejected" for result in results.values())
    counts = {"accepted": count - rejected, "rejected": rejected}
    return counts | {"results": list(results.values()), "notes": list(notes)}


def with_places(context: Context, answer: Row) -> Row:
    """Add each sign-up's place in the queue, and whether the orders so far need it."""
    by_wave = defaultdict(list)
    for result in (results := [dict(result) for result in answer["results"]]):
        if result["status"] == "accepted" and "needed" not in result:
            by_wave[result["wave"]].append(result)
    for key, own in by_wave.items():
        zones = {result["zone"] for result in own}
        places = _places(context, context.settings.calendar.wave(key), zones)
        for result in own:
            result.update(places.get(result["id"], {"place": None, "needed": False}))
    return answer | {"results": results}


def _more(context: Context, kind: Kind, result: Row) -> Row:
    """Return the link for an order or a sign-up, or why an event does not count as it stands."""
    if kind is EVENT:
        return {"reason": problem_of(context.ledger, result["entry"])}
    if kind is ORDER:
        return {"tracking_link": context.tracking_link(result["id"])}
    return {"driver_link": context.driver_link(result["id"])}


def problem_of(ledger: Ledger, entry: int) -> str | None:
    """Return why an event does not count as it stands, or None if it counts."""
    return ledger.value("SELECT problem FROM event_notices WHERE entry = ?", entry)


def _places(context: Context, wave: Wave, zones: set[str]) -> dict[str, Row]:
    """Select a wave's drivers as a plan would, but by straight lines and with no search."""
    ledger, source = context.ledger, LedgerSource(context.ledger, context.settings)
    builder = InputBuilder(context.settings, source, context.run.scenario)
    work = OpenWork(ledger, source, builder, context.now())
    is_locked = wave.starts_at <= work.locked_until and bool(current_plan(ledger, wave.starts_at))
    terms = [zone_wave for zone_wave in work.zone_waves(wave) if zone_wave.zone in zones]
    queue = work.queue(wave)
    orders = [] if is_locked else work.as_moved(wave, work.orders(wave), queue)
    plans, _ = select_wave(work.inputs(wave, terms, orders, queue))
    driving = set(ledger.column(_DRIVING, wave.starts_at)) if is_locked else set()
    return {
        driver.driver_id: {"place": driver.turn, "needed": is_needed}
        | {"reason": None if is_needed else _LOCKED if is_locked and driver.turn else driver.reason}
        for plan in plans
        for driver in plan.drivers
        for is_needed in [driver.selected or driver.driver_id in driving]
    }
