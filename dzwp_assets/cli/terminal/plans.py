"""This module prints the frontier and the routes that `dzwp solve` finds."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl
from rich.console import Console

from dzwp_assets.cli.terminal.earnings import print_pay_per_hour
from dzwp_assets.cli.terminal.tables import print_table, stdout
from dzwp_assets.exports.text.phrases import counted
from solver import BUDGETS, Frontier, Instance, Plan, Selection, trips_of
from solver.model.frontier import Workload
from solver.model.instance import has_windows
from solver.model.limits import rates_of
from warehouse.currencies import USUAL_DECIMALS
from warehouse.reports.earnings import CHOICES


def frontier_json(frontier: Frontier, budget: float, selection: Selection | None) -> dict[str, Any]:
    """Return the frontier's JSON, with its method and the plan that the budget chooses."""
    chosen = frontier.plans.index(frontier.within_budget(budget))
    document = frontier.to_dict() | {"method": frontier.method, "budget": budget, "chosen": chosen}
    if selection is not None:
        document["selection"] = {
            "drivers": list(selection.routes),
            "proved_shortest": selection.proved_shortest,
            "released": selection.released,
        }
    return document


def print_frontier(
    instance: Instance,
    frontier: Frontier,
    budget: float,
    selection: Selection | None,
    roads: dict[str, Any] | None = None,
    decimals: int = USUAL_DECIMALS,
) -> None:
    """Print the fairest plan within each budget, and the chosen plan's routes and pay per hour."""
    console = stdout()
    print_instance(console, instance)
    if roads and roads["map"]:
        left_out = f"; {counted(len(roads['left_out']), 'order')} left out" * bool(
            roads["left_out"]
        )
        console.print(
            f"Km and minutes are on the roads of {roads['map']}{left_out}.", soft_wrap=True
        )
    elif instance.depot.lat is not None and not _has_distances(instance):
        console.print("Km are estimates from straight lines.")
    if selection is not None:
        for line in _selection_lines(selection):
            console.print(line, soft_wrap=True)
    how = "the true frontier" if frontier.method == "exact" else f"found by {frontier.method}"
    console.print(f"{counted(len(frontier.plans), 'nondominated plan')}, {how}.")
    rows = [
        _budget_row(frontier, f"{100 * share:g}%", frontier.within_budget(share), decimals)
        for share in sorted({*BUDGETS, budget})
    ]
    rows.append(_budget_row(frontier, "any", frontier.fairest, decimals))
    print_table(console, "The fairest plan within each cost budget", pl.DataFrame(rows))
    title = f"Routes at a budget of {100 * budget:g}%"
    print_table(console, title, workload_table(instance, frontier.within_budget(budget), decimals))
    plans = frontier.cheapest, frontier.within_budget(budget)
    print_pay_per_hour(console, _hourly_pay(instance, plans), decimals)


def bound_in_words(bound: float, cheapest: float, decimals: int) -> str:
    """Say how much, at most, a better search could still save."""
    least = math.floor(round(bound * 10**decimals, 4)) / 10**decimals
    share = 1 - bound / cheapest if cheapest else 0.0
    return (
        f"No plan with these drivers costs less than {least:,.{decimals}f}, "
        f"so at most {share:.2%} of the cheapest plan's cost can be saved."
    )


def _hourly_pay(instance: Instance, plans: Sequence[Plan]) -> pl.DataFrame:
    """Return rows like those of ``hourly_pay`` for the cheapest plan and the chosen one."""
    rows = [
        {
            "choice": choice,
            "vehicle": f"{driver.profile or ''} capacity {driver.capacity:g}".strip(),
            "basis": "plan",
            "pay_per_hour": _per_hour(plan, work),
        }
        for choice, plan in zip(CHOICES, plans, strict=True)
        for driver, work in zip(instance.drivers, plan.workloads, strict=True)
    ]
    return pl.DataFrame(rows, schema_overrides={"pay_per_hour": pl.Float64})


def _per_hour(plan: Plan, work: Workload) -> float | None:
    pay = work.pay + plan.top_ups.get(work.driver_id, 0.0)
    return 60 * pay / work.minutes if work.minutes else None


def print_instance(console: Console, instance: Instance) -> None:
    """Print an instance's name, size and rates."""
    load = sum(order.size for order in instance.orders)
    fill = load / sum(driver.capacity for driver in instance.drivers)
    console.print(
        f"{instance.name}: {counted(len(instance.orders), 'order')}, "
        f"{counted(len(instance.drivers), 'driver')}, vehicles {fill:.0%} full",
        style="bold",
    )
    per_km = "by driver" if _has_own_rates(instance) else f"{instance.cost_per_km:g}"
    console.print(
        f"Pay rate {instance.pay_rate:g}, cost per km {per_km}, "
        f"detour factor {instance.detour_factor:g}."
        + (" Routes return to the depot." if instance.return_to_depot else "")
    )


def _has_distances(instance: Instance) -> bool:
    profiles = instance.profiles.values()
    return instance.distances is not None or any(own.distances is not None for own in profiles)


def _has_own_rates(instance: Instance) -> bool:
    return any(driver.cost_per_km is not None for driver in instance.drivers)


def _selection_lines(selection: Selection) -> Iterator[str]:
    called = counted(len(selection.routes) + len(selection.released), "sign-up")
    proof = "fewer cannot do it" if selection.proved_shortest else "no plan was found with fewer"
    yield f"Called the first {called}: {proof}."
    for driver_id, reason in selection.released.items():
        yield f"Released {driver_id}: {reason}."


def _budget_row(frontier: Frontier, budget: str, plan: Plan, decimals: int) -> dict[str, Any]:
    improvement = frontier.improvement(plan)
    return {
        "budget": budget,
        "plan": frontier.plans.index(plan),
        "cost": f"{plan.cost:,.{decimals}f}",
        "extra cost": f"{frontier.cost_increase(plan):+.1%}",
        frontier.measure: f"{plan.inequity:.4f}",
        "inequity removed": "-" if improvement is None else f"{improvement:.0%}",
    }


def workload_table(instance: Instance, plan: Plan, decimals: int = USUAL_DECIMALS) -> pl.DataFrame:
    """Return a row of text for each driver's route, with only the columns that apply."""
    rows = []
    weight_of = {order.id: order.weight for order in instance.orders}
    weighed = any(weight_of.values())
    scheduled = has_windows(instance) or any(driver.available_from for driver in instance.drivers)
    has_shifts = any(driver.available_until is not None for driver in instance.drivers)
    is_mixed = len({driver.profile for driver in instance.drivers}) > 1
    trips = trips_of(instance, plan.routes)
    rates, has_rates = rates_of(instance), _has_own_rates(instance)
    for driver, work, trip, rate in zip(
        instance.drivers, plan.workloads, trips, rates, strict=True
    ):
        weight = f"{sum(map(weight_of.__getitem__, work.order_ids)):g}"
        weight += f"/{driver.max_weight:g}" if driver.max_weight else ""
        limit = f"/{driver.max_minutes:g}" if driver.max_minutes else ""
        until = "" if driver.available_until is None else f"/{driver.available_until:g}"
        rows.append(
            {"driver": driver.id}
            | ({"profile": driver.profile or ""} if is_mixed else {})
            | {"load": f"{work.load:g}/{driver.capacity:g}"}
            | ({"weight": weight} if weighed else {})
            | {"km": f"{work.km:,.1f}"}
            | ({"cost\nper km": f"{rate:g}"} if has_rates else {})
            | ({"leaves at\nminute": f"{math.floor(trip.leave_minutes)}"} if scheduled else {})
            | ({"ends at\nminute": f"{trip.end_minutes:.0f}{until}"} if has_shifts else {})
            | ({} if work.minutes is None else {"minutes": f"{work.minutes:.0f}{limit}"})
            | {"pay": f"{work.pay:,.{decimals}f}"}
            | (
                {"top-up": f"{plan.top_ups.get(driver.id, 0):,.{decimals}f}"}
                if plan.top_ups
                else {}
            )
            | (
                {}
                if work.minutes is None
                else {"per\nhour": f"{_per_hour(plan, work) or 0:,.{decimals}f}"}
            )
            | {"adjusted\nprofit": f"{work.adjusted_profit:.4f}"}
            | {"stops in order": " ".join(work.order_ids)}
        )
    return pl.DataFrame(rows)
