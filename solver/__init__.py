"""The mathematics of one zone-wave: select drivers, then trade cost against equity of pay."""

from solver.checker import Verdict, check_plan
from solver.errors import InputError, NoPlanError
from solver.frontier import BUDGETS, Frontier, Plan
from solver.instance import Driver, Instance, Order, Place
from solver.measures import MEASURES, inequity
from solver.reach import unservable_orders
from solver.reading import read_instance, read_plans
from solver.scoring import frontier_of
from solver.selection import Selection, select_drivers
from solver.solving import METHODS, VERSION, solve

__all__ = [
    "BUDGETS",
    "MEASURES",
    "METHODS",
    "VERSION",
    "Driver",
    "Frontier",
    "InputError",
    "Instance",
    "NoPlanError",
    "Order",
    "Place",
    "Plan",
    "Selection",
    "Verdict",
    "check_plan",
    "frontier_of",
    "inequity",
    "read_instance",
    "read_plans",
    "select_drivers",
    "solve",
    "unservable_orders",
]
