"""This module defines the solver's results: a driver's workload, a plan and a frontier."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solver.errors import InputError

BUDGETS = (0.0, 0.025, 0.05, 0.075, 0.1)


class Workload(NamedTuple):
    """A workload is one driver's part of a plan. ``Plan.workloads`` has one for each driver.

    Attributes
    ----------
    driver_id : str
        The driver.
    order_ids : tuple of str
        Their orders, in visiting order.
    load : float
        The sum of those orders' sizes.
    km : float
        The route's length, with the way back if routes return.
    minutes : float or None
        The time from leaving the depot to the end of the route, waiting included. It is None if the
        instance has no ``speed_kmh`` or ``minutes``.
    pay, bonus_pay : float
        Delivery pay without mileage, and the part of it that is bonus.
    adjusted_profit : float
        (pay ÷ capacity) × (load ÷ capacity).
    """

    driver_id: str
    order_ids: tuple[str, ...]
    load: float
    km: float
    minutes: float | None
    pay: float
    bonus_pay: float
    adjusted_profit: float


class Snapshot(NamedTuple):
    """A snapshot is the frontier at one moment of a search. ``Frontier.history`` lists them.

    Attributes
    ----------
    seconds : float
        The time since the search began.
    points : tuple
        The (cost, inequity) of each plan known by then.
    """

    seconds: float
    points: tuple[tuple[float, float], ...]

    @property
    def cardinality(self) -> int:
        """Return the number of points."""
        return len(self.points)

    def hypervolume(self, reference: tuple[float, float]) -> float:
        """Return the area that the points dominate, up to a reference (cost, inequity)."""
        import moocore  # here, as it would slow every start

        return float(moocore.hypervolume(self.points, ref=reference)) if self.cardinality else 0.0


@dataclass(frozen=True)
class Plan:
    """A plan is a route for each driver. Together they serve every order within all limits.

    Attributes
    ----------
    cost : float
        The sum of mileage, bonuses and top-ups.
    inequity : float
        The plan's inequity by the frontier's measure.
    inequities : dict
        Its inequity by each of the five measures, and by ``shortfall`` if there is an
        ``hourly_target``.
    workloads : tuple of Workload
        Each driver's route, load and pay.
    top_ups : dict
        The amount that a pay floor adds, by driver id. Drivers who need no top-up are left out.

    Examples
    --------
    >>> plan = frontier.cheapest
    >>> plan.cost, plan.routes
    (5.0, {'small': ['a'], 'large': ['b', 'c', 'd']})
    >>> [work.adjusted_profit for work in plan.workloads]
    [1.28, 0.5]
    """

    cost: float
    inequity: float
    inequities: dict[str, float] = field(repr=False)
    workloads: tuple[Workload, ...] = field(repr=False)
    top_ups: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def routes(self) -> dict[str, list[str]]:
        """Return each driver's order ids in visiting order, by driver id."""
        return {work.driver_id: list(work.order_ids) for work in self.workloads}

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as a dict, in the form that it has in frontier JSON."""
        return {"cost": self.cost, "inequity": self.inequity, "routes": self.routes}


@dataclass(frozen=True)
class Frontier:
    """A frontier holds the plans that no other plan found beats on both cost and inequity.

    Attributes
    ----------
    measure : str
        The measure of inequity.
    plans : tuple of Plan
        The plans, from cheapest to fairest.
    method : str
        The method that found them.
    history : tuple of Snapshot
        Snapshots of the search. There are none unless ``solve`` was given ``record_history=True``.

    Examples
    --------
    >>> plan = frontier.within_budget(0.2)
    >>> plan.routes
    {'small': ['b'], 'large': ['a', 'c', 'd']}
    >>> print(f"{frontier.cost_increase(plan):.0%}, {frontier.improvement(plan):.0%}")
    20%, 100%
    """

    measure: str
    plans: tuple[Plan, ...]
    method: str = ""
    history: tuple[Snapshot, ...] = field(default=(), compare=False)

    @property
    def cheapest(self) -> Plan:
        """Return the plan with the least cost, which is the first."""
        return self.plans[0]

    @property
    def fairest(self) -> Plan:
        """Return the plan with the least inequity, which is the last."""
        return self.plans[-1]

    def within_budget(self, budget: float) -> Plan:
        """Return the fairest plan that costs at most ``1 + budget`` times the cheapest."""
        if not budget >= 0:
            raise InputError(f"the equity budget should be 0 or more, not {budget}")
        extra = self.cheapest.cost * (budget + 1e-12) if self.cheapest.cost else 0.0
        return [plan for plan in self.plans if plan.cost <= self.cheapest.cost + extra][-1]

    def cost_increase(self, plan: Plan) -> float:
        """Return a plan's extra cost, as a share of the cheapest plan's cost."""
        if self.cheapest.cost == 0:
            return 0.0 if plan.cost == 0 else float("inf")
        return plan.cost / self.cheapest.cost - 1

    def improvement(self, plan: Plan) -> float | None:
        """Return the share of the cheapest plan's inequity that a plan removes.

        The result is None if the cheapest plan has no inequity.
        """
        return 1 - plan.inequity / self.cheapest.inequity if self.cheapest.inequity else None

    def to_dict(self) -> dict[str, Any]:
        """Return the frontier as a dict in the form of frontier JSON."""
        return {"measure": self.measure, "plans": [plan.to_dict() for plan in self.plans]}

    def __repr__(self) -> str:
        return (
            f"<Frontier of {len(self.plans)} plans: "
            f"cost {self.cheapest.cost:.2f} to {self.fairest.cost:.2f}, "
            f"{self.measure} {self.cheapest.inequity:.4f} to {self.fairest.inequity:.4f}>"
        )
