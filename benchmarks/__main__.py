"""This module is the command `python -m benchmarks NAME`, which prints one benchmark's tables."""

import typer

from benchmarks.calibration import carry_over, time_model
from benchmarks.dispatch import amazon_load, day, kills, ledger, no_show, service, week, year
from benchmarks.solver import (
    ablation,
    cheapest_plans,
    frontiers,
    packing,
    roads,
    shortfall,
    speed,
    steadiness,
)

app = typer.Typer(
    help="Measure the product. Run one benchmark at a time, on a quiet machine.",
    no_args_is_help=True,
    add_completion=False,
)
app.command("waves")(frontiers.los_angeles)
app.command("ovrp")(cheapest_plans.ovrp)
app.command("cvrp")(cheapest_plans.cvrp)
app.command("measures")(frontiers.measures)
app.command("generated")(frontiers.generated)
app.command("sizes")(frontiers.sizes)
app.command("ablation")(ablation.main)
app.command("workers")(speed.workers)
app.command("scale")(speed.orders)
app.command("profiles")(speed.profiles)
app.command("cores")(speed.cores)
app.command("compile")(speed.first_compile)
app.command("time-limits")(cheapest_plans.time_limits)
app.command("windows")(cheapest_plans.windows)
app.command("fleets")(cheapest_plans.fleets)
app.command("shortfall")(shortfall.main)
app.command("bound")(cheapest_plans.bound)
app.command("steady")(steadiness.main)
app.command("packing")(packing.main)
app.command("carry-over")(carry_over.main)
app.command("pipeline")(day.pipeline)
app.command("day")(day.day)
app.command("ledger")(ledger.main)
app.command("service")(service.main)
app.command("year")(year.main)
app.command("week")(week.main)
app.command("no-show")(no_show.main)
app.command("kills")(kills.main)
app.command("amazon-load")(amazon_load.main)
app.command("time-model")(time_model.main)
app.command("roads")(roads.main)

if __name__ == "__main__":
    app()
