"""The solver plans one zone-wave: it selects drivers, then trades cost against inequity.

Distances are in km and durations in minutes. A time of day is in minutes from the wave's start.
Shares are fractions, so 0.025 is 2.5%. Sizes, weights and money may each be in any one unit.

Attributes
----------
BUDGETS : tuple of float
    The equity budgets that reports show.
MEASURES : tuple of str
    The five measures of how much adjusted profits differ. A sixth measure, ``"shortfall"``, is
    about pay per hour and is not listed here.
METHODS : tuple of str
    The methods that ``solve`` accepts.
VERSION : str
    The solver's version, which changes whenever the same seed would give other plans.

Examples
--------
Four orders lie along a road, and two drivers share them. Later examples use these names.

>>> import solver
>>> instance = solver.Instance(
...     depot=solver.Place(x=0, y=0),
...     orders=[
...         solver.Order(id="a", x=1, y=0, size=8),
...         solver.Order(id="b", x=2, y=0, size=6),
...         solver.Order(id="c", x=3, y=0, size=3),
...         solver.Order(id="d", x=4, y=0, size=1),
...     ],
...     drivers=[solver.Driver(id="small", capacity=10), solver.Driver(id="large", capacity=20)],
...     pay_rate=2,
... )
>>> frontier = solver.solve(instance)
>>> frontier
<Frontier of 2 plans: cost 5.00 to 6.00, cv 0.4382 to 0.0000>
"""

from solver.bound.generation import lower_bound
from solver.checker import Verdict, check_plan
from solver.errors import InputError, NoPlanError
from solver.evaluation import Limit
from solver.formats.reading import read_instance, read_plans
from solver.insertion import insert_orders
from solver.model.frontier import BUDGETS, Frontier, Plan
from solver.model.instance import Driver, Instance, Order, Place, Profile
from solver.model.measures import MEASURES, inequity, shortfall
from solver.scorecard import Scorecard, Violation, score_routes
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
    "Limit",
    "NoPlanError",
    "Obstacle",
    "Order",
    "Place",
    "Plan",
    "Profile",
    "Scorecard",
    "Selection",
    "Verdict",
    "Violation",
    "check_plan",
    "frontier_of",
    "inequity",
    "insert_orders",
    "lower_bound",
    "read_instance",
    "read_plans",
    "score_routes",
    "select_drivers",
    "select_for_most",
    "shortfall",
    "solve",
    "trips_of",
    "unservable_orders",
    "why_unservable",
]
