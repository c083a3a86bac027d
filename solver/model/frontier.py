"""Results: what each driver does, a plan, and the trade-off between plans."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solver.errors import InputError

BUDGETS = (0.0, 0.025, 0.05, 0.075, 0.1)


class Workload(NamedTuple):
    """One driver's part of a plan. ``pay`` includes ``bonus_pay``, and no mileage.

    ``minutes`` runs from leaving the depot to the end of the route, waiting included. It and
    ``km`` count the way back where routes return.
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
    """The (cost, inequity) points known at one moment of a search."""

    seconds: float
    points: tuple[tuple[float, float], ...]

    @property
    def cardinality(self) -> int:
        return len(self.points)

    def hypervolume(self, reference: tuple[float, float]) -> float:
        """The area that the points dominate, up to a reference (cost, inequity)."""
        import moocore  # here, as it would slow every start

        return float(moocore.hypervolume(self.points, ref=reference)) if self.cardinality else 0.0


@dataclass(frozen=True)
class Plan:
    """A feasible allocation. ``inequities`` holds every measure, ``inequity`` the one searched."""

    cost: float
    inequity: float
    inequities: dict[str, float] = field(repr=False)
    workloads: tuple[Workload, ...] = field(repr=False)

    @property
    def routes(self) -> dict[str, list[str]]:
        """Each driver's orders, in visiting order."""
        return {work.driver_id: list(work.order_ids) for work in self.workloads}

    def to_dict(self) -> dict[str, Any]:
        return {"cost": self.cost, "inequity": self.inequity, "routes": self.routes}


@dataclass(frozen=True)
class Frontier:
    """Nondominated plans, from cheapest to fairest."""

    measure: str
    plans: tuple[Plan, ...]
    method: str = ""
    history: tuple[Snapshot, ...] = field(default=(), compare=False)

    @property
    def cheapest(self) -> Plan:
        return self.plans[0]

    @property
    def fairest(self) -> Plan:
        return self.plans[-1]

    def within_budget(self, budget: float) -> Plan:
        """The fairest plan that costs at most ``1 + budget`` times the cheapest."""
        if not budget >= 0:
            raise InputError(f"the equity budget should be 0 or more, not {budget}")
        extra = self.cheapest.cost * (budget + 1e-12) if self.cheapest.cost else 0.0
        return [plan for plan in self.plans if plan.cost <= self.cheapest.cost + extra][-1]

    def cost_increase(self, plan: Plan) -> float:
        """A plan's cost above the cheapest, as a share of the cheapest."""
        if self.cheapest.cost == 0:
            return 0.0 if plan.cost == 0 else float("inf")
        return plan.cost / self.cheapest.cost - 1

    def improvement(self, plan: Plan) -> float | None:
        """The share of the cheapest plan's inequity that a plan removes; None if it has none."""
        return 1 - plan.inequity / self.cheapest.inequity if self.cheapest.inequity else None

    def to_dict(self) -> dict[str, Any]:
        """The frontier JSON."""
        return {"measure": self.measure, "plans": [plan.to_dict() for plan in self.plans]}

    def __repr__(self) -> str:
        return (
            f"<Frontier of {len(self.plans)} plans: "
            f"cost {self.cheapest.cost:.2f} to {self.fairest.cost:.2f}, "
            f"{self.measure} {self.cheapest.inequity:.4f} to {self.fairest.inequity:.4f}>"
        )
