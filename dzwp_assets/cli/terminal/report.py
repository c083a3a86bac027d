"""This module prints the equity report of `dzwp run`, which it reads from the warehouse."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial

import polars as pl

from dzwp_assets.cli.terminal.changes import changed_routes, corrections
from dzwp_assets.cli.terminal.earnings import print_pay_per_hour
from dzwp_assets.cli.terminal.tables import print_table, stdout
from dzwp_assets.dispatch.result import RunResult
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.text.notices import notices
from dzwp_assets.exports.text.phrases import counted, first_few, mileage_notes, tally
from solver.model.measures import SHORTFALL
from warehouse.currencies import USUAL_DECIMALS, decimals_of
from warehouse.sql.queries import reading

_IN_RUN = "scenario = 'base' AND wave IN $waves"
_REPORTS = f"""
    SELECT r.*, z.measure, z.currency, plans, orders, drivers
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
    WITH left_out AS (
        SELECT order_id, zone, reason: arg_min(reason, wave) FROM orders
        WHERE {_IN_RUN} AND reason IS NOT NULL GROUP BY order_id, zone
    )
    SELECT
        l.zone,
        now: if(state = 'planned', 'goes out in ' || s.wave, state),
        why: if(state = 'planned', l.reason, coalesce(s.reason, l.reason)),
        ids: list(order_id ORDER BY order_id)
    FROM left_out l JOIN (FROM order_states WHERE order_id IN $ids) s USING (order_id)
    GROUP BY ALL ORDER BY ALL
"""
_LEFT_OUT = f"SELECT DISTINCT order_id FROM orders WHERE {_IN_RUN} AND reason IS NOT NULL"
_PASSED_OVER = f"""
    SELECT zone, wave, driver: driver_id, why: reason FROM drivers
    WHERE {_IN_RUN}
        AND reason SIMILAR TO '(still out|did not show up for|their (shift|vehicle)) .*'
    ORDER BY wave, zone, driver_id
"""
_HELD = f"SELECT wave || ', ' || reason FROM zone_waves WHERE {_IN_RUN} AND status = 'held'"
_MOST_NAMED = 5
_STATES = f"SELECT status, count(*) FROM zone_waves WHERE {_IN_RUN} GROUP BY ALL ORDER BY 2 DESC, 1"
_HORIZON = "FROM horizon_equity WHERE scenario = 'base'"


def print_report(run: Run, began: datetime, unreported: datetime) -> list[str]:
    """Print the report, and return the faults to correct: bad rows and files, and held zone-waves.

    The report lists the revisions of routes from the time ``unreported`` on.
    """
    console = stdout()
    say = partial(console.print, soft_wrap=True)
    workspace, result = run.workspace, run.result or RunResult()
    with reading(workspace.store.database) as connection:
        keys = [plan.wave for plan in run.stored_waves().values()] or [
            wave.key for wave in run.waves
        ]

        def ask(sql: str, **more: object) -> pl.DataFrame:
            return connection.sql(sql, params={"waves": keys, **more}).pl()

        say(f"Equity report, {keys[0]} to {keys[-1]}", style="bold")
        say(f"Source: {run.source.description}")
        counts = [tally(n, what) for what, n in run.source.summary().items() if n]
        say(f"Read: {', '.join(counts) or 'nothing'}")
        states = [f"{n:,} {state}" for state, n in ask(_STATES).iter_rows()]
        say(f"Zone-waves: {', '.join(states) or 'none has a plan'}")
        for line in mileage_notes(ask(f"FROM zone_waves WHERE {_IN_RUN}")).lines:
            say(line)
        if len(reports := ask(_REPORTS)):
            title = "The cheapest plan and the dispatched one, mean per wave"
            print_table(console, title, _plans(reports))
            print_table(console, "Inequity removed, by cost budget", _improvements(reports))
            decimals = max(map(decimals_of, reports["currency"].unique()))
            print_pay_per_hour(console, ask(f"FROM hourly_pay WHERE {_IN_RUN}"), decimals)
            for line in _remarks_on_settings(ask(f"FROM zone_waves WHERE {_IN_RUN}")):
                say(line)
        if ids := ask(_LEFT_OUT)["order_id"].to_list():
            say("\nOrders not served in their wave", style="bold")
            for zone, now, why, own in ask(_UNSERVED, ids=ids).iter_rows():
                say(f"  {zone}, {now}: {why} ({first_few(own)})")
        if len(out := ask(_PASSED_OVER)):
            say("\nDrivers passed over", style="bold")
            for zone, wave, driver, why in out.head(2 * _MOST_NAMED).iter_rows():
                say(f"  {zone}, {wave}: {driver}{_connective(why)}{why}")
            if more := len(out[2 * _MOST_NAMED :]):
                say(f"  and {more:,} more, in the table drivers")
        say()
        for row in connection.sql(_HORIZON).pl().iter_rows(named=True):
            say(
                f"Horizon inequity, over all stored waves: {row['horizon_inequity'] or 0:.3f} "
                f"({counted(row['drivers'], 'driver')}, {row['mean_waves']:.1f} waves each)."
            )
            say(
                f"Never called, and so not in that figure: {row['never_called']:,} of the "
                f"{row['signed_up']:,} who signed up. `dzwp drivers` lists turns and earnings."
            )
        calendar = workspace.settings.calendar
        warnings = []
        if workspace.is_live:
            warnings = [
                *changed_routes(connection, unreported),
                *corrections(workspace.ledger, began),
                *notices(connection, calendar, run.clock()),
            ]
            warnings.append(f"Exports: {workspace.exports}")
        for line in *_closing_lines(result), *warnings, f"Warehouse: {workspace.store.database}":
            say(line)
        return run.source.faults() + ask(_HELD).to_series().to_list()


def _remarks_on_settings(zone_waves: pl.DataFrame) -> Iterator[str]:
    """Yield a sentence on each setting whose effect the figures do not show."""
    if "period" in zone_waves["floor_over"]:
        yield "The floor is over the pay period, so `dzwp pay close` adds its top-ups."
    if len(zone_waves.filter(pl.col("carry_over") > 0, measure=SHORTFALL)):
        yield "Carry-over evens out adjusted profit, so it does nothing with the measure shortfall."


def _connective(reason: str) -> str:
    """Return what goes between a driver's id and the reason why they were passed over."""
    return " is " if reason.startswith("still") else ", as " if reason.startswith("their") else " "


def _plans(reports: pl.DataFrame) -> pl.DataFrame:
    measure = "/".join(reports["measure"].unique().sort())
    decimals = max(map(decimals_of, reports["currency"].unique()), default=USUAL_DECIMALS)
    cheapest, dispatched = pl.col("budget") == 0, pl.col("dispatched")
    figures = [
        ("orders", "orders", cheapest, ".0f"),
        ("drivers", "drivers", cheapest, ".1f"),
        ("plans", "plans", cheapest, ".0f"),
        ("cheapest\ncost", "cost", cheapest, f",.{decimals}f"),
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
    """Return a table of each zone's means, and of the means over all zones if there are several.

    Each of ``figures`` is a heading, a column, a filter for the rows to average, and a format.
    """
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


def _closing_lines(result: RunResult) -> Iterator[str]:
    if result.searches:
        seconds = sum(map(sum, result.search_seconds.values()))
        yield f"Zone-waves solved: {result.searches:,} ({seconds:.1f} s of search)."
    else:
        yield "Nothing had to be solved."
    if result.frozen:
        yield f"Locked, or frozen: {counted(result.frozen, 'zone-wave')}. Only --force replans."
    if result.past:
        yield f"Planned in the past, and counted as driven and owed: {first_few(result.past)}."
    if result.not_forced:
        named = first_few(result.not_forced)
        yield f"Not forced, as it is too late to call their drivers: {named}."
    if result.kept_as:
        scenarios = ", ".join(sorted(set(result.kept_as.values())))
        yield f"The replaced plans are kept as scenario {scenarios}."
    if result.refreshed:
        first, last = result.refreshed[0], result.refreshed[-1]
        yield f"Later waves refreshed: {len(result.refreshed):,}, {first} to {last}."
    if result.dropped:
        yield f"No longer in the calendar, so without a plan now: {first_few(result.dropped)}."
