"""The equity report that `dzwp run` prints, read back from the warehouse."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

import warehouse
from dzwp_assets.cli.terminal.tables import print_table, stdout
from dzwp_assets.defs.launch import Outcome
from dzwp_assets.exports.wording import counted
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave

_IN_RUN = "scenario = 'base' AND wave IN $waves"
_REPORTS = f"""
    SELECT r.*, z.measure, plans, orders, drivers
    FROM equity_reports r
    JOIN zone_waves z USING (scenario, zone, wave)
    JOIN (SELECT zone, wave, plans: count(*) FROM frontiers WHERE {_IN_RUN} GROUP BY ALL)
        USING (zone, wave)
    JOIN (
        SELECT zone, wave, orders: sum(len(order_ids))::INTEGER, drivers: count(*)
        FROM allocations WHERE dispatched AND {_IN_RUN} GROUP BY ALL
    ) USING (zone, wave)
    WHERE {_IN_RUN} ORDER BY zone, budget
"""
_UNSERVED = f"""
    SELECT zone, status, orders: count(DISTINCT order_id), reason: arg_min(reason, wave)
    FROM orders WHERE {_IN_RUN} AND status != 'planned' GROUP BY zone, status ORDER BY ALL
"""
_STATES = f"SELECT status, count(*) FROM zone_waves WHERE {_IN_RUN} GROUP BY ALL ORDER BY 2 DESC, 1"
_HORIZON = (
    "SELECT horizon_inequity, drivers, mean_waves FROM horizon_equity WHERE scenario = 'base'"
)


def print_report(workspace: Workspace, waves: Sequence[Wave], outcome: Outcome) -> None:
    console = stdout()
    say = partial(console.print, soft_wrap=True)

    def ask(sql: str) -> pl.DataFrame:
        return warehouse.query(sql, {"waves": [w.key for w in waves]}, workspace=workspace.root)

    say(f"Equity report, {waves[0].key} to {waves[-1].key}", style="bold")
    say(f"Source: {workspace.source.description}")
    counts = [f"{n:,} {what}" for what, n in workspace.source.summary().items() if n]
    say(f"Read: {', '.join(counts) or 'nothing'}")
    say("Zone-waves: " + ", ".join(f"{n:,} {state}" for state, n in ask(_STATES).iter_rows()))
    if len(reports := ask(_REPORTS)):
        print_table(
            console, "The cheapest plan and the dispatched one, mean per wave", _plans(reports)
        )
        print_table(console, "Inequity removed, by cost budget", _improvements(reports))
    if len(unserved := ask(_UNSERVED)):
        print_table(console, "Orders not sent out in their wave", unserved)
    say()
    for line in _closing_lines(workspace, outcome):
        say(line)


def _plans(reports: pl.DataFrame) -> pl.DataFrame:
    measure = "/".join(reports["measure"].unique().sort())
    cheapest, dispatched = pl.col("budget") == 0, pl.col("dispatched")
    figures = [
        ("orders", "orders", cheapest, ".0f"),
        ("drivers", "drivers", cheapest, ".1f"),
        ("plans", "plans", cheapest, ".0f"),
        ("cheapest\ncost", "cost", cheapest, ",.2f"),
        (f"cheapest\n{measure}", "inequity", cheapest, ".3f"),
        ("extra\ncost", "cost_increase", dispatched, "+.1%"),
        (f"dispatched\n{measure}", "inequity", dispatched, ".3f"),
        ("inequity\nremoved", "improvement", dispatched, ".0%"),
    ]
    return _means_by_zone(reports, figures)


def _improvements(reports: pl.DataFrame) -> pl.DataFrame:
    budgets = reports["budget"].filter(reports["budget"] > 0).unique().sort()
    figures = [(f"{100 * b:g}%", "improvement", pl.col("budget") == b, ".0%") for b in budgets]
    return _means_by_zone(reports, figures)


def _means_by_zone(
    reports: pl.DataFrame, figures: Sequence[tuple[str, str, pl.Expr, str]]
) -> pl.DataFrame:
    """Each figure is a heading, a column, the rows to average and a format."""
    groups = [(zone, rows) for (zone,), rows in reports.group_by("zone", maintain_order=True)]
    if len(groups) > 1:
        groups.append(("all zones", reports))
    table = []
    for zone, rows in groups:
        cells = {"zone": zone}
        for heading, column, which, style in figures:
            mean = rows.filter(which)[column].mean()
            cells[heading] = "-" if mean is None else format(mean, style)
        table.append(cells)
    return pl.DataFrame(table)


def _closing_lines(workspace: Workspace, outcome: Outcome) -> Iterator[str]:
    for inequity, drivers, waves in warehouse.query(_HORIZON, workspace=workspace.root).iter_rows():
        yield (
            f"Horizon inequity, over all stored waves: {inequity or 0:.3f} "
            f"({counted(drivers, 'driver')}, {waves:.1f} waves each)."
        )
    if outcome.searches:
        yield f"Zone-waves solved: {outcome.searches:,} ({outcome.search_seconds:.1f} s of search)."
    else:
        yield "Nothing had to be solved."
    if outcome.frozen:
        yield f"Started, so frozen: {counted(outcome.frozen, 'zone-wave')}. Only --force replans."
    if outcome.kept_as:
        yield f"The replaced plans are kept as scenario {', '.join(outcome.kept_as)}."
    if outcome.refreshed:
        first, last = outcome.refreshed[0], outcome.refreshed[-1]
        yield f"Later waves refreshed: {len(outcome.refreshed):,}, {first} to {last}."
    yield f"Warehouse: {workspace.store.database}"
