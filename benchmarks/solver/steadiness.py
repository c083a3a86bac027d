"""This benchmark counts the orders that change driver when a wave is replanned with one more."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
import typer

import solver
from benchmarks.support.synthetic_waves import generate_wave
from benchmarks.support.tables import print_table

_ORDERS = 40
_BUDGET = 0.025
_SPARE_DRIVERS = 4
# The capacity of a usual vehicle, and the weight of carry-over. The first has dispatch's defaults.
_KINDS = {"usual fleet": (200, 0.0), "small vehicles": (100, 0.0), "carry-over": (200, 0.5)}


def main(
    trials: Annotated[int, typer.Option(min=1, help="Waves of each kind.")] = 20,
    first_seed: Annotated[int, typer.Option(min=0, help="The seed of the first wave.")] = 0,
) -> None:
    """Add one order to 40 and plan again, afresh and near the last plan."""
    rows = []
    for name, kind in _KINDS.items():
        seeds = range(first_seed, first_seed + trials)
        figures = np.array([_trial(_queue(seed, *kind)) for seed in seeds])
        for replan, (moved, cost, cv) in zip(
            ("afresh", "near"), figures.transpose(1, 2, 0), strict=True
        ):
            counts = f"{moved.mean():.1f}", f"{np.median(moved):g}", f"{moved.max():g}"
            rows.append([f"{name}, {replan}", *counts, f"{cost.mean():.2f}", f"{cv.mean():.4f}"])
    print_table(
        f"**Orders that change driver** when one is added to {_ORDERS}, in {trials} trials",
        ["replan", "mean", "median", "most", "mean cost", "mean cv"],
        rows,
    )


def _queue(seed: int, capacity: int, carry_over: float) -> solver.Instance:
    """Generate a wave whose drivers all have balances, and one in five a vehicle twice as large."""
    wave = generate_wave(_ORDERS + 1, seed, clusters=seed % 2 * 4, vehicles=[capacity])
    chance = np.random.default_rng(seed)
    drivers = [
        solver.Driver(
            id=f"d{n}",
            capacity=capacity * (2 if chance.random() < 0.2 else 1),
            balance=chance.normal(0, 0.2),
        )
        for n in range(len(wave.drivers) + _SPARE_DRIVERS)
    ]
    return wave.with_drivers(drivers).model_copy(update={"carry_over": carry_over})


def _trial(queue: solver.Instance) -> list[tuple[int, float, float]]:
    """Replan afresh and near the last plan. Return the orders moved, cost and cv of each."""
    last = _dispatch(queue.with_orders(queue.orders[:-1])).routes
    plans = _dispatch(queue), _dispatch(queue, last)
    return [(_moved(last, plan.routes), plan.cost, plan.inequity) for plan in plans]


def _dispatch(queue: solver.Instance, near: dict[str, list[str]] | None = None) -> solver.Plan:
    selection = solver.select_drivers(queue)
    frontier = solver.solve(selection.instance, starts=[selection.routes], near=near)
    return frontier.within_budget(_BUDGET)


def _moved(last: Mapping[str, Sequence[str]], routes: Mapping[str, Sequence[str]]) -> int:
    return sum(len({*route} - {*routes.get(driver_id, ())}) for driver_id, route in last.items())
