"""This module prints the results of `dzwp check`."""

from collections.abc import Sequence

import polars as pl

from dzwp_assets.cli.terminal.plans import print_instance, workload_table
from dzwp_assets.cli.terminal.tables import print_table, stdout
from solver import Instance, Verdict, frontier_of

_MOST_FAULTS = 20


def print_verdicts(
    instance: Instance, plans: Sequence[dict[str, list[str]]], verdicts: Sequence[Verdict]
) -> None:
    """Print each plan's cost, inequity and faults, and the routes of a single valid plan."""
    console = stdout()
    print_instance(console, instance)
    scores = [
        {"plan": number, "valid": "yes" if verdict.valid else "no", "cost": f"{verdict.cost:,.2f}"}
        | {measure: f"{value:.4f}" for measure, value in verdict.inequities.items()}
        for number, verdict in enumerate(verdicts)
    ]
    print_table(console, "Cost and inequity", pl.DataFrame(scores))
    faults = [f"plan {n}: {fault}" for n, v in enumerate(verdicts) for fault in v.faults]
    if len(plans) == 1 and not faults:
        plan = frontier_of(instance, plans).cheapest
        print_table(console, "Routes", workload_table(instance, plan))
    console.print()
    for fault in faults[:_MOST_FAULTS]:
        console.print(fault, soft_wrap=True)
    if len(faults) > _MOST_FAULTS:
        console.print(f"and {len(faults) - _MOST_FAULTS:,} more, which --json lists")
    invalid = sum(not verdict.valid for verdict in verdicts)
    if len(plans) == 1:
        closing = "The plan is not valid." if invalid else "The plan is valid."
    else:
        closing = f"Not valid: {invalid} of" if invalid else "Valid: all"
        closing += f" {len(plans)} plans."
    console.print(closing, style="bold red" if invalid else "bold green")
