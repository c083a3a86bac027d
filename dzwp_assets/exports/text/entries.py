"""This module describes the ledger's entries, and a decision's effect on cost, pay and inequity."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from dzwp_assets.dispatch.outcomes import drop_out_reason
from dzwp_assets.dispatch.steering import ZoneFigures
from dzwp_assets.exports.text.phrases import counted, first_few
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_COMMAND, DROP_OUTS, Decision, Event, entries_with_keys
from dzwp_assets.sources.inbox.parse.faults import table_label
from dzwp_assets.workspace import Workspace


def entry_in_words(workspace: Workspace, entry: Row) -> str:
    """Return a phrase that describes an event or a decision."""
    if entry["event"] == Decision.ADJUST:
        return f"an adjustment of {entry['pay']:+,.15g} for {entry['driver_id']}"
    if entry["event"] == Decision.DISMISS:
        return f"the dismissal of the notice about entry {entry['target']}"
    if entry["event"] == Decision.CHOOSE:
        return f"a budget of {100 * entry['budget']:g}% for {entry['zone']} in wave {entry['wave']}"
    if entry["event"] == Decision.MOVE:
        return _move_in_words(workspace, entry)
    at = local_time(workspace, entry["at"])
    remark = f" ({entry['remark']})" if entry["remark"] else ""
    if entry["starts_at"]:
        event = Event(entry["entry"], entry["id"], entry["event"], entry["at"])
        how = drop_out_reason(event) if event.event in DROP_OUTS else event.event
        return f"driver {entry['id']} {how} at {at}, for wave {entry['wave']}{remark}"
    by = f" by {entry['driver_id']}" if entry["driver_id"] else ""
    tip = f", with a tip of {entry['tip']:,.15g}" if entry["tip"] else ""
    return f"order {entry['id']} {entry['event']} at {at}{by}{tip}{remark}"


def _move_in_words(workspace: Workspace, entry: Row) -> str:
    ids = first_few([own["id"] for own in entries_with_keys(workspace.ledger, [entry["key"]])])
    to = f"to driver {entry['driver_id']}" if entry["driver_id"] else "off the route"
    broken = f", breaking the limit {entry['reason']}" if entry["reason"] else ""
    remark = f" ({entry['remark']})" if entry["remark"] else ""
    return f"the move of {ids} {to} in wave {entry['wave']}{broken}{remark}"


def origin_in_words(entry: Row) -> str:
    """Return a phrase that says who made an entry, or which file and row it came from."""
    if entry["file"] == BY_COMMAND:
        return f"by {entry['author']}" if entry["author"] else "by a command"
    if entry["author"]:
        return f"by {entry['author']}, {entry['file'].strip('()')}"
    table = table_label(entry["file"], entry["sheet"])
    return f"{table}, row {entry['row']}" if entry["row"] else table


def local_time(workspace: Workspace, moment: datetime) -> str:
    """Return a moment in the workspace's time zone, to the minute."""
    return f"{moment.astimezone(workspace.settings.calendar.tzinfo):%Y-%m-%d %H:%M}"


def effect_in_words(
    workspace: Workspace, before: Sequence[ZoneFigures], after: Sequence[ZoneFigures]
) -> Iterator[str]:
    """Yield a line on a decision's effect for each zone, and for each driver whom it affects."""
    for old, new in zip(before, after, strict=True):
        zone_wave, money = new.terms, f",.{new.terms.decimals}f"
        yield (
            f"  Zone {zone_wave.zone}: cost {old.cost:{money}} -> {new.cost:{money}}, "
            f"inequity ({zone_wave.measure}) {old.inequity:.3f} -> {new.inequity:.3f}"
        )
        for driver_id in sorted(old.drivers | new.drivers):
            was, is_now = old.drivers.get(driver_id), new.drivers.get(driver_id)
            if was != is_now:
                routes = (_route(workspace, own, money) for own in (was, is_now))
                yield f"  Driver {driver_id}: {' -> '.join(routes)}"


def _route(workspace: Workspace, route: Row | None, money: str) -> str:
    if not route:
        return "no route"
    ends = route["ends_at"] and route["ends_at"].astimezone(workspace.settings.calendar.tzinfo)
    until = f" until {ends:%H:%M}" if ends else ""
    work = f"{counted(route['stops'], 'stop')}, {route['km']:,.1f} km{until}"
    return f"{work}, pay {route['pay']:{money}}"
