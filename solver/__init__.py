"""The mathematics of one zone-wave: select drivers, then trade cost against equity of pay."""

from solver.checker import Verdict, check_plan
from solver.errors import InputError, NoPlanError
from solver.formats.reading import read_instance, read_plans
from solver.model.frontier import BUDGETS, Frontier, Plan
from solver.model.instance import Driver, Instance, Order, Place
from solver.model.measures import MEASURES, inequity
from solver.scoring import frontier_of, trips_of
from solver.selection.most import select_for_most
from solver.selection.queue import Selection, select_drivers
from solver.selection.reach import Obstacle, unservable_orders, why_unservable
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
    "Obstacle",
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
    "select_for_most",
    "solve",
    "trips_of",
    "unservable_orders",
    "why_unservable",
]
