"""A zone-wave's frontier as it is drawn: extra cost against inequity, near the budgets."""

from typing import NamedTuple

import polars as pl

from warehouse.errors import WarehouseError

_PAST_LAST_BUDGET = 1.2


class TradeOff(NamedTuple):
    """Costs are per cent above the cheapest plan's; the lists run from cheapest to fairest."""

    measure: str
    costs: list[float]
    inequities: list[float]
    budgets: list[float]
    dispatched: int
    improvement: float | None

    @property
    def reach(self) -> float:
        """Where the drawing ends. The fairest plans can cost many times any budget."""
        return _PAST_LAST_BUDGET * max(*self.budgets, 1.0)

    @property
    def plans_in_reach(self) -> int:
        return sum(cost <= self.reach for cost in self.costs)

    @property
    def title(self) -> str:
        count, shown = len(self.costs), self.plans_in_reach
        if shown < count:
            return f"Frontier: the cheapest {shown} of {count} plans"
        return f"Frontier: {count} plans" if count > 1 else "Frontier: one plan"


def trade_off(plans: pl.DataFrame, reports: pl.DataFrame) -> TradeOff:
    """From one zone-wave's ``frontiers`` and ``equity_reports`` rows."""
    dispatched = reports.filter("dispatched")
    if plans.is_empty() or dispatched.height != 1 or plans["plan"].is_duplicated().any():
        raise WarehouseError(
            "give the frontiers and equity_reports rows of exactly one planned zone-wave: "
            "filter both by scenario, zone and wave"
        )
    plans = plans.sort("plan")
    extra = plans["cost"] - plans["cost"][0]
    dearest = reports.sort("cost_increase").row(-1, named=True)
    # Budgets count the zone-wave's penalty, which shows in these rows only through cost_increase.
    increase = dearest["cost_increase"]
    base = extra[dearest["plan"]] / increase if increase else plans["cost"][0]
    return TradeOff(
        measure=plans["measure"][0],
        costs=(100 * extra / (base or 1.0)).to_list(),
        inequities=plans["inequity"].to_list(),
        budgets=(100 * reports["budget"]).sort().to_list(),
        dispatched=dispatched["plan"][0],
        improvement=dispatched["improvement"][0],
    )
