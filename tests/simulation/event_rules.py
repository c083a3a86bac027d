"""The rules about events and pay. Each yields its faults, and imports nothing of dzwp."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import pairwise

from tests.simulation.heard import Heard
from tests.simulation.platform import MAX_ATTEMPTS
from tests.simulation.shown import SLACK, Route, Shown

_SHARES = {"delivered": 1, "planned": 1, "failed": 0.5, "cancelled": 0.25}


def orders_are_on_one_live_route(shown: Shown, heard: Heard) -> Iterator[str]:
    """Only a failed attempt sends an order out again."""
    for id_, routes in shown.carriers.items():
        row, failures = shown.states[id_], heard.of_order(id_, "failed", surely=False)
        state, places = row["state"], [(r.row["wave"], r.driver_id) for r in routes]
        is_carried = state in ("planned", "delivered") and row["driver_id"] is not None
        if len(routes) - is_carried > len({event.at for event in failures}):
            yield f"{id_} is {state}, has {len(failures)} failures, and is on {routes}"
        if (is_carried or state == "planned") and (row["wave"], row["driver_id"]) not in places:
            yield f"{id_} is {state} with {row['driver_id']} in {row['wave']}, but on {routes}"
        if state == "failed" and len(routes) < MAX_ATTEMPTS:
            yield f"{id_} was given up after {routes}"


def events_take_effect(shown: Shown, heard: Heard) -> Iterator[str]:
    for route in shown.routes.values():
        dropped_out = heard.drop_out(route)
        for id_ in route.order_ids:
            row = shown.states[id_]
            is_last = (row["wave"], row["driver_id"]) == (route.row["wave"], route.driver_id)
            failures = (e for e in heard.of_order(id_, "failed") if e.at >= route.since)
            told = heard.of_order(id_, "failed", surely=False)
            # Failures at one instant are one event, which is for the first driver who was named.
            others = {e.at for e in told if e.driver_id not in ("", route.driver_id)}
            has_failed = any(event.at not in others for event in failures)
            if is_last and row["state"] == "planned" and (dropped_out or has_failed):
                yield f"{id_} is still planned on {route}"
        if dropped_out and dropped_out.status == "no_show" and route.row["pay"]:
            work = [
                event
                for id_ in route.order_ids
                for status in ("delivered", "failed")
                for event in heard.of_order(id_, status, surely=False)
            ]
            if not any(event.driver_id == route.driver_id for event in work):
                yield f"a no-show is paid for {route}"
    for id_, row in shown.states.items():
        unpaid = row["state"] == "delivered" and not row["driver_id"]
        if unpaid and any(not heard.drop_out(route) for route in shown.carriers[id_]):
            yield f"{id_} was delivered by nobody, though it is on {shown.carriers[id_]}"


def retries_wait(shown: Shown, could_not_know: Callable[[str, Route], bool]) -> Iterator[str]:
    """``could_not_know`` says that the order had left on this route when the news came."""
    failed_at: dict[tuple[str, str, str], datetime] = {
        (row["order_id"], row["wave"], row["driver_id"]): row["at"]
        for row in shown.base("outcomes")
        if row["outcome"] == "failed"
    }
    for id_, routes in shown.carriers.items():
        for attempt, (one, then) in enumerate(pairwise(routes), 2):
            at = failed_at.get((id_, one.row["wave"], one.driver_id))
            if at is None or could_not_know(id_, then):
                continue
            delay = max(at, due := one.services()[one.order_ids.index(id_)]) - due
            if one.reaches(one.depot) + delay > then.since + SLACK:
                yield f"{id_} leaves on {then} before it is back from {one}"
            if attempt > MAX_ATTEMPTS:
                yield f"{id_} has attempt {attempt} on {then}"


def nothing_is_paid_twice(shown: Shown, heard: Heard) -> Iterator[str]:
    """A route's lines are for its own stops, and no order is paid in full on two."""
    lines = [line for line in shown.base("pay_lines") if line["item"] != "mileage"]
    for route in shown.routes.values():
        own = [
            x for x in lines if (x["wave"], x["driver_id"]) == (route.row["wave"], route.driver_id)
        ]
        carried = sum(line["quantity"] for line in own if line["item"] != "cancelled")
        earned = sum(line["quantity"] * _SHARES[line["item"]] for line in own)
        if not math.isclose(carried, sum(order["pay"] for order in route.orders)):
            yield f"{route} has the lines {own}"
        if not math.isclose(earned, route.row["pay"], abs_tol=1e-9):
            yield f"{route} pays {route.row['pay']}, but its lines come to {earned}"
    paid: Counter[str] = Counter()
    for line in lines:
        paid[line["item"]] += line["orders"]
    due = Counter(row["state"] for row in shown.states.values() if row["driver_id"])
    for item in "planned", "delivered":
        if paid[item] != due[item]:
            yield f"{paid[item]} orders are paid as {item}, but {due[item]} are {item}"
    for row in shown.base("outcomes"):
        id_ = row["order_id"]
        told = (heard.of_order(id_, status, surely=False) for status in ("cancelled", "delivered"))
        if row["outcome"] == "cancelled" and not (any(told) or id_ in heard.cancelled_by_row):
            yield f"{id_} came off a route in {row['wave']} for no reason"
