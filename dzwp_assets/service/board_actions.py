"""This module carries out the board's actions. An action that is rolled back is a preview."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

import solver
from dzwp_assets.dispatch.decisions import undo
from dzwp_assets.dispatch.record import record_rows
from dzwp_assets.dispatch.steering import choose_budget, figures, move_orders
from dzwp_assets.exports.text.entries import effect_in_words, entry_in_words
from dzwp_assets.exports.text.phrases import counted, first_few
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_BOARD, Decision, entries_with_keys, find_entry
from dzwp_assets.ledger.orders import find_state
from dzwp_assets.ledger.plans import current_plan, find_zone_waves
from dzwp_assets.ledger.routes import TakeOver, find_attempts, find_routes
from dzwp_assets.service.access import Form
from dzwp_assets.service.context import Context
from dzwp_assets.service.posting import problem_of, read_posted
from dzwp_assets.sources.inbox.parse.columns import EVENT
from dzwp_assets.workspace.calendar import Wave
from solver import InputError

BREAKS = "It breaks a limit"
_WAVE = "SELECT starts_at FROM plans WHERE scenario = 'base' AND is_current AND wave = ?"


def act(context: Context, form: Form, now: datetime) -> list[str]:
    """Do what a form asks, and return a line on each effect. The caller holds a transaction."""
    if not (action := _ACTIONS.get(form.get("action", ""))):
        raise InputError("there is no such action")
    return action(context, form, now)


def _move(context: Context, form: Form, now: datetime) -> list[str]:
    """Move orders. Whoever confirms the preview has seen which limits that breaks."""
    ids, to, inserter = _orders(form), form.get("to"), context.run.inserter()
    if not to:
        raise InputError("choose a driver, or that the orders come off their route")
    driver_id = to.removeprefix("driver ") if to != "off" else None
    may_break = "confirm" not in form or "breaks_limits" in form
    effect = move_orders(
        inserter, ids, driver_id, _wave(context, form), may_break, form.get("reason")
    )
    where = f"to driver {driver_id}" if driver_id else "off the route"
    return [
        f"Move {first_few(ids)} {where}, in wave {effect.wave.key}.",
        *effect_in_words(context.workspace, effect.before, effect.after),
        *(f"{BREAKS} ({limit})." for limit in effect.broken),
        *effect.notes,
    ]


def _choose(context: Context, form: Form, now: datetime) -> list[str]:
    """Choose a budget. Its effect is read off the frontier, and the next run issues the routes."""
    ledger, wave = context.ledger, _wave(context, form)
    try:
        percent = float(form.get("budget", ""))
    except ValueError:
        raise InputError("the budget should be a number, such as 2.5") from None
    work = context.run.inserter().work
    _, zone = choose_budget(work, wave, form.get("zone", ""), percent, form.get("reason"))
    lines = [f"Set a budget of {percent:g}% for {zone}, in wave {wave.key}."]
    plan, terms = (
        current_plan(ledger, wave.starts_at),
        find_zone_waves(ledger, wave.starts_at)[zone],
    )
    plans = (
        ledger.store.read(plan.file, ["frontiers"])["frontiers"].filter(zone=zone)
        if plan and plan.file
        else None
    )
    if plans is None or plans.is_empty():
        return lines
    points = (
        solver.Plan(cost + terms.penalty, inequity, {}, ())
        for cost, inequity in plans["cost", "inequity"].rows()
    )
    frontier = solver.Frontier(terms.measure, tuple(points))
    old, new = (
        plans.row(frontier.plans.index(frontier.within_budget(budget)), named=True)
        for budget in (terms.dispatch_budget, percent / 100)
    )
    routes = find_routes(ledger, "starts_at = ? AND zone = ?", wave.starts_at, zone)
    has = {id_: route.driver_id for route in routes for id_ in route.itinerary.order_ids}
    moved = sum(has.get(id_) != r["driver_id"] for r in new["routes"] for id_ in r["order_ids"])
    money = f",.{terms.decimals}f"
    return [
        *lines,
        f"Cost {old['cost']:{money}} -> {new['cost']:{money}}, "
        f"inequity ({terms.measure}) {old['inequity']:.3f} -> {new['inequity']:.3f}.",
        f"{counted(moved, 'order')} would change driver. The next run issues the new routes.",
    ]


def _record(context: Context, form: Form, now: datetime) -> list[str]:
    """Record an event of one driver, or of each order that is ticked."""
    wave, at = _wave(context, form), form.get("at")
    shared: Row = {"status": form.get("status"), "reason": form.get("reason")}
    shared["at"] = f"{wave.day} {at}" if at else now.isoformat()
    if driver_id := form.get("driver_id"):
        records = [shared | {"driver_id": driver_id, "wave": wave.starts_at.isoformat()}]
    else:
        records = [shared | {"order_id": order_id} for order_id in _orders(form)]
    with _effects(
        context, wave, [row["order_id"] for row in records if "order_id" in row]
    ) as lines:
        for row in record_rows(
            context.workspace, read_posted(context, EVENT, records, BY_BOARD).rows, now
        ):
            if row["status"] == "rejected":
                raise InputError(row["reason"])
            entry = entries_with_keys(context.ledger, [row["key"]])[-1]
            lines.append(f"Record: {entry_in_words(context.workspace, entry)}.")
            if problem := problem_of(context.ledger, entry["entry"]):
                lines.append(f"But {problem}.")
    return lines


def _undo(context: Context, form: Form, now: datetime) -> list[str]:
    number = form.get("entry", "").strip()
    if not (number.isascii() and number.isdigit() and len(number) < 16):
        raise InputError("give the number of an entry")
    entry: Row = find_entry(context.ledger, int(number)) or {}
    order_ids = [entry["id"]] if entry.get("kind") == "event" and not entry["starts_at"] else []
    state = find_state(context.ledger, order_ids[0]) if order_ids else None
    start, key = (
        (state.wave_starts_at, state.wave) if state else (entry.get("starts_at"), entry.get("wave"))
    )
    with _effects(context, Wave(start, key) if start and key else None, order_ids) as lines:
        undo(inserter := context.run.inserter(), int(number), form.get("reason"))
        lines.append(f"Undo entry {number}: {entry_in_words(context.workspace, entry)}.")
        if (
            entry["event"] in (Decision.MOVE, Decision.CHOOSE)
            and start
            and start > inserter.work.locked_until
        ):
            lines.append("The next run plans the wave again without it.")
    return lines


@contextmanager
def _effects(context: Context, wave: Wave | None, order_ids: Iterable[str]) -> Iterator[list[str]]:
    """Yield a list for the block's lines, and add its effect on routes, pay and orders."""
    ledger, inserter, lines = context.ledger, context.run.inserter(), list[str]()
    if not wave:
        yield lines
        return
    start, zones = wave.starts_at, list(find_zone_waves(ledger, wave.starts_at))
    inserter.amender.amend_wave(start, inserter.work.now)
    before = figures(ledger, wave, zones)
    yield lines
    inserter.amender.amend_wave(start, inserter.work.now)
    for old, new in zip(before, figures(ledger, wave, zones), strict=True):
        lines += effect_in_words(context.workspace, [old], [new]) if old != new else ()
    for state in filter(None, (find_state(ledger, order_id) for order_id in order_ids)):
        lines.append(f"Order {state.order_id} is then {state.state}.")
    if left := find_attempts(ledger, "a.starts_at = ? AND take_over = ?", start, TakeOver.WANTED):
        lines.append(f"The next drivers in the queue are called for {counted(len(left), 'order')}.")


def _wave(context: Context, form: Form) -> Wave:
    if not (start := context.ledger.value(_WAVE, key := form.get("wave", ""))):
        raise InputError(f"wave {key} has no plan")
    return Wave(start, key)


def _orders(form: Form) -> list[str]:
    if not (ids := [*form.getlist("order"), *filter(None, [form.get("other_order", "").strip()])]):
        raise InputError("tick at least one order first")
    return ids


_ACTIONS: dict[str, Callable[[Context, Form, datetime], list[str]]] = {
    "move": _move,
    "choose": _choose,
    "record": _record,
    "undo": _undo,
}
