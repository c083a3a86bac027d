"""This module works out a route's top-up, and how its pay compares with the hourly target."""

from typing import Any

from solver.kernels.compiling import inlined
from solver.kernels.structs import Rules

# A floor can make a longer route cost no more. This share of its mileage keeps it short even so.
_LEAST_MILEAGE = 1e-3


@inlined
def surplus(terms: Any, limits: Any, pay: float, minutes: float) -> float:
    """Return by how much a route's pay, with the driver's bonus, is above the target."""
    return (1 + limits.bonus) * pay - terms.target * minutes


@inlined
def cost_at_floor(terms: Any, pay: float, minutes: float, km: float, mileage: float) -> float:
    """Return what a route costs if it is paid just the floor. ``pay`` is without the bonus."""
    owed = max(terms.per_route, terms.per_time * minutes + terms.per_km * km)
    return owed - pay + terms.mileage_on_top * mileage


@inlined
def top_up(terms: Any, limits: Any, pay: float, minutes: float, legs: float) -> float:
    """Return the top-up of a route whose legs cost ``legs`` at a rate of 1."""
    mileage = limits.rate * legs
    at_floor = cost_at_floor(terms, pay, minutes, legs * terms.km_per_cost, mileage)
    at_floor += (1 - terms.mileage_on_top) * _LEAST_MILEAGE * mileage
    return max(at_floor - mileage - limits.bonus * pay, 0.0)


@inlined
def has_floor(rules: Rules | None) -> bool:
    """Say whether a route can be owed a top-up."""
    if rules is None:
        return False
    return rules.pay_terms[0].has_floor


@inlined
def renew_top_up(rules: Rules | None, limits: Any, route: Any) -> float:
    """Bring a route's top-up and cost up to date with its other figures. Return the change."""
    if rules is None:
        return 0.0
    if not rules.pay_terms[0].has_floor:
        return 0.0
    legs = route.base_cost - limits.bonus * route.pay
    change = top_up(rules.pay_terms[0], limits, route.pay, route.minutes, legs) - route.top_up
    route.top_up += change
    route.cost += change
    return change
