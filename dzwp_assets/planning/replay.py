"""This module scores a past wave as it was driven, and solves it again with the same drivers."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import polars as pl

import solver
from solver import Frontier, InputError, Instance, Limit, NoPlanError, Plan, Violation
from solver.model.instance import NO_FLOOR
from solver.scoring import Routes, nondominated_plans, to_genes
from solver.steadiness import matched_to
from warehouse.studies.replay import (
    ACTUAL,
    REORDERED,
    SAME_COST,
    SAME_INEQUITY,
    ReplayTables,
    budget_name,
)

_ROUNDING = 1e-12  # by which the same loads in another order can differ in inequity
_SLACK = 1e-6  # keeps a limit that is widened from being missed by rounding
_OF_ORDER = {Limit.WINDOW: "latest", Limit.PINNED_DRIVER: "pinned_driver"}
_OF_DRIVER = {Limit.WEIGHT: "max_weight"}
_FIELDS = {limit: limit.value for limit in Limit} | _OF_ORDER | _OF_DRIVER
_UNORDERED = "no visiting order is known for driver {!r}, so their stops are in their best order"


class PastWave(NamedTuple):
    """A past wave is an instance with the routes that were really driven.

    The stops of the drivers in ``unordered`` are in no known order.
    """

    zone: str
    wave: str
    instance: Instance
    routes: Routes
    unordered: tuple[str, ...] = ()


class Replayed(NamedTuple):
    """A replayed wave holds the real plan and the frontier. Each note is a kind and a sentence."""

    past: PastWave  # with its limits widened, and every route in order
    actual: Plan
    reordered: Plan  # the same, with each driver's stops in their best order
    frontier: Frontier
    notes: list[tuple[str, str]]

    def choices(self, budgets: Sequence[float]) -> dict[str, Plan]:
        """Return the real plan, and the plans to compare it with, by name."""
        actual, plans = self.actual, self.frontier.plans
        as_fair = (plan for plan in plans if plan.inequity <= actual.inequity + _ROUNDING)
        as_cheap = (plan for plan in reversed(plans) if plan.cost <= actual.cost)
        found = {SAME_INEQUITY: next(as_fair, actual), SAME_COST: next(as_cheap, actual)}
        found |= {budget_name(b): self.frontier.within_budget(b) for b in sorted(budgets)}
        real = {ACTUAL: actual, REORDERED: self.reordered}
        return real | {name: self._as_driven(plan) for name, plan in found.items()}

    def _as_driven(self, plan: Plan) -> Plan:
        """Reassign a plan's routes among equal drivers, so that each resembles their real one.

        Otherwise a driver's gain or loss would depend on chance.
        """
        instance = self.past.instance
        genes = matched_to(instance, to_genes(instance, [plan.routes]), self.past.routes)
        return nondominated_plans(instance, genes, self.frontier.measure)[0]


def replay_wave(
    past: PastWave, measure: str = "cv", stop: threading.Event | None = None, **search: Any
) -> Replayed:
    """Score and solve a past wave. ``search`` has further arguments of ``solver.solve``."""
    best = {id_: _best_order(past.instance, id_, own, stop) for id_, own in past.routes.items()}
    routes = {id_: best[id_] if id_ in past.unordered else own for id_, own in past.routes.items()}
    notes = [("visiting order", _UNORDERED.format(id_)) for id_ in past.unordered]
    instance = past.instance
    while violations := solver.score_routes(instance, routes).violations:
        # Wider windows can change when a driver leaves, and so break another limit.
        notes += ((f"widened {broken.limit}", broken.message) for broken in violations)
        instance = _widened(instance, violations, past.wave)
    instance = _no_longer_than_driven(instance, routes)
    starts = [routes, _reordered(instance, routes, best)]
    actual, reordered = (solver.frontier_of(instance, [own], measure).cheapest for own in starts)
    frontier = solver.solve(instance, measure, starts=starts, stop=stop, **search)
    driven = past._replace(instance=instance, routes=routes)
    return Replayed(driven, actual, reordered, frontier, notes)


def replay_tables(replayed: Replayed, budgets: Sequence[float] = solver.BUDGETS) -> ReplayTables:
    """Return a replayed wave's rows of the study's tables."""
    past, choices = replayed.past, replayed.choices(budgets)
    size = {"orders": len(past.instance.orders), "drivers": len(past.instance.drivers)}
    plans = [
        {"choice": name, **size, "cost": plan.cost, "inequity": plan.inequity}
        for name, plan in choices.items()
    ]
    tables = (
        pl.DataFrame(plans).with_columns(measure=pl.lit(replayed.frontier.measure)),
        pl.DataFrame({"cost": p.cost, "inequity": p.inequity} for p in replayed.frontier.plans),
        pl.DataFrame(row for name, plan in choices.items() for row in _route_rows(name, plan)),
        pl.DataFrame(replayed.notes, dict.fromkeys(("kind", "note"), pl.String), orient="row"),
    )
    where = {"zone": pl.lit(past.zone), "wave": pl.lit(past.wave)}
    return ReplayTables(*(table.with_columns(**where) for table in tables))


def _route_rows(choice: str, plan: Plan) -> Iterator[dict[str, Any]]:
    for work in plan.workloads:
        pay, hours = work.pay + plan.top_ups.get(work.driver_id, 0.0), (work.minutes or 0.0) / 60
        figures = {"stops": len(work.order_ids), "km": work.km, "hours": hours, "pay": pay}
        yield {"choice": choice, "driver_id": work.driver_id} | figures


def _best_order(
    instance: Instance, driver_id: str, order_ids: Sequence[str], stop: threading.Event | None
) -> list[str]:
    """Return the shortest order of a driver's stops. It keeps their windows, if any order can."""
    wanted = set(order_ids)
    own = instance.with_orders(order for order in instance.orders if order.id in wanted)
    [driver] = (driver for driver in instance.drivers if driver.id == driver_id)
    room = sum(order.size for order in own.orders) + driver.capacity
    alone = solver.Driver(id=driver_id, capacity=room, profile=driver.profile)
    free: dict[str, Any] = {"skills": (), "pinned_driver": None}
    for lifted in free, free | {"earliest": None, "latest": None}:
        orders = tuple(order.model_copy(update=lifted) for order in own.orders)
        changes = {"orders": orders, "drivers": (alone,), **NO_FLOOR}
        with suppress(NoPlanError):
            frontier = solver.solve(own.model_copy(update=changes), stop=stop)
            return frontier.cheapest.routes[driver_id]
    return list(order_ids)


def _reordered(instance: Instance, routes: Routes, best: Routes) -> Routes:
    """Return the routes, each in its best order where that is shorter and breaks no limit."""
    real, new = (solver.score_routes(instance, own) for own in (routes, best))
    barred = {broken.driver_id for broken in new.violations}
    shorter = (id_ for id_ in routes if new.workloads[id_].km < real.workloads[id_].km)
    return {**routes, **{id_: best[id_] for id_ in shorter if id_ not in barred}}


def _widened(instance: Instance, violations: Sequence[Violation], wave: str) -> Instance:
    """Return the instance with each broken limit moved to what was really done."""
    orders, drivers = (
        {own.id: own for own in kind} for kind in (instance.orders, instance.drivers)
    )
    changes: defaultdict[tuple[bool, str], dict[str, Any]] = defaultdict(dict)
    for broken in violations:
        field, is_order = _FIELDS[broken.limit], broken.limit in _OF_ORDER
        owner = orders[broken.order_id or ""] if is_order else drivers[broken.driver_id]
        own = changes[is_order, owner.id]
        match broken.limit:
            case Limit.UNREACHABLE | Limit.DEPOT_CLOSES:
                raise InputError(f"wave {wave} cannot be replayed: {broken.message}")
            case Limit.PINNED_DRIVER:
                own[field] = None
            case Limit.SKILLS:
                needed = orders[broken.order_id or ""].skills
                own[field] = tuple(sorted({*own.get(field, owner.skills), *needed}))
            case Limit.MAX_STOPS:
                own[field] = round(getattr(owner, field) + broken.excess)
            case _:
                own[field] = getattr(owner, field) + broken.excess + _SLACK
    return instance.model_copy(
        update={
            name: tuple(own.model_copy(update=changes[is_order, id_]) for id_, own in kind.items())
            for name, is_order, kind in (("orders", True, orders), ("drivers", False, drivers))
        }
    )


def _no_longer_than_driven(instance: Instance, routes: Routes) -> Instance:
    """Give each driver with no time limit that of the wave's longest real route."""
    workloads = solver.score_routes(instance, routes).workloads.values()
    longest = max(work.minutes or 0.0 for work in workloads) + _SLACK
    drivers = (
        d.model_copy(update={"max_minutes": d.max_minutes or longest}) for d in instance.drivers
    )
    return instance.model_copy(update={"drivers": tuple(drivers)})
