"""The mathematics of one zone-wave: select drivers, then trade cost against equity of pay."""

from solver.checker import Verdict, check_plan
from solver.errors import InputError, NoPlanError
from solver.frontier import BUDGETS, Frontier, Plan
from solver.instance import Driver, Instance, Order, Place
from solver.measures import MEASURES, inequity
from solver.reading import read_instance
from solver.scoring import frontier_of
from solver.solving import solve

__all__ = [
    "BUDGETS",
    "MEASURES",
    "Driver",
    "Frontier",
    "InputError",
    "Instance",
    "NoPlanError",
    "Order",
    "Place",
    "Plan",
    "Verdict",
    "check_plan",
    "frontier_of",
    "inequity",
    "read_instance",
    "solve",
]
