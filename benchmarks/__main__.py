"""`python -m benchmarks NAME` runs one benchmark and prints its tables."""

import typer

from benchmarks import (
    ablation,
    amazon_load,
    baseline,
    bound,
    carry_over,
    cvrp,
    day,
    fleets,
    kills,
    ledger,
    long_runs,
    no_show,
    ovrp,
    packing,
    pipeline,
    roads,
    scale,
    service,
    shortfall,
    steady,
    time_limits,
    time_model,
    waves,
    week,
    windows,
    year,
)

app = typer.Typer(
    help="Measure the product. Run one benchmark at a time, on a quiet machine.",
    no_args_is_help=True,
    add_completion=False,
)
app.command("waves")(waves.main)
app.command("ovrp")(ovrp.main)
app.command("cvrp")(cvrp.main)
app.command("measures")(long_runs.measures)
app.command("generated")(long_runs.generated)
app.command("ablation")(ablation.main)
app.command("workers")(scale.workers)
app.command("scale")(scale.orders)
app.command("profiles")(scale.profiles)
app.command("cores")(scale.cores)
app.command("time-limits")(time_limits.main)
app.command("windows")(windows.main)
app.command("fleets")(fleets.main)
app.command("shortfall")(shortfall.main)
app.command("bound")(bound.main)
app.command("steady")(steady.main)
app.command("packing")(packing.main)
app.command("baseline")(baseline.main)
app.command("carry-over")(carry_over.main)
app.command("pipeline")(pipeline.main)
app.command("day")(day.main)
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
