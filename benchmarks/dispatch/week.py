"""This benchmark runs a synthetic week, and checks every order and cent against separate books."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import duckdb
import typer

from benchmarks.dispatch.town import FIRST_DAY, WAVE_HOURS, Line, Manifest, Town
from benchmarks.support.tables import print_table
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import refresh_exports
from dzwp_assets.workspace import Workspace

_RUN_MINUTES = (-15, 10, 45)  # from each wave's start
_EVENING_HOUR = 23
_MOST_EXTRA_DAYS = 4  # with drivers but no new orders, for retries and late events
_MANIFESTS = """
SELECT z.starts_at, zone, driver_id, d.leaves_at, list(order_id ORDER BY stop),
    list(begins_at ORDER BY stop), any_value(hand_over_from)
FROM route_stops JOIN zone_waves z USING (scenario, zone, wave)
JOIN drivers d USING (scenario, zone, wave, driver_id)
GROUP BY ALL ORDER BY ALL
"""
_PAY = """
SELECT starts_at, driver_id, item, sum(amount)
FROM pay_lines JOIN zone_waves USING (scenario, zone, wave) GROUP BY ALL
"""
_TOTAL = re.compile(r"<tfoot>.*?([\d,]+\.\d\d)", re.DOTALL)


def main(
    days: Annotated[int, typer.Option(min=1, help="Days with new orders.")] = 7,
    orders: Annotated[int, typer.Option(min=1, help="Orders in each zone-wave.")] = 30,
    seed: Annotated[int, typer.Option(help="Another seed gives another week.")] = 0,
) -> None:
    """Run a synthetic week wave by wave, and compare it with books that share no code with dzwp."""
    began = time.perf_counter()
    with TemporaryDirectory() as scratch:
        town = Town(root := Path(scratch), orders, seed)
        runs = live_through(town, root, days)
        faults = town.faults + list(_compare(town, root))
    counts = town.counts
    print_table(
        f"{days} synthetic days: {runs} runs in {time.perf_counter() - began:.0f} s",
        ["", "number", "share"],
        (
            [name, f"{counts[key]:,}", f"{counts[key] / counts[of]:.1%} of {of}" if of else ""]
            for name, key, of in (
                ("routes", "routes", ""),
                ("no-shows", "no_show", "routes"),
                ("withdrawals on the road", "withdrawn", "routes"),
                ("attempts", "attempts", ""),
                ("failed attempts", "failed", "attempts"),
                ("late cancellations", "cancelled", "attempts"),
                ("events", "events", ""),
                ("told late", "late", "events"),
                ("told twice", "twice", "events"),
            )
        ),
    )
    if faults:
        raise SystemExit("\n".join([f"{len(faults)} differences:", *faults[:20]]))
    print("Every order, every line of pay and every statement agrees.")


def live_through(town: Town, root: Path, days: int) -> int:
    """Run the town's days and as many more as its retries need. Return the number of runs."""
    runs = 0
    for number in range(days + _MOST_EXTRA_DAYS):
        if number >= days and town.is_quiet:
            break
        day = FIRST_DAY + timedelta(number)
        town.open_day(day, with_orders=number < days)
        midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
        starts = [midnight + timedelta(hours=hour) for hour in WAVE_HOURS]
        moments = [start + timedelta(minutes=m) for start in starts for m in _RUN_MINUTES]
        for now in *moments, midnight + timedelta(hours=_EVENING_HOUR):
            town.drive(_manifests(root, now))
            town.tell(now)
            due = [f"{s:%Y-%m-%dT%H:%M}" for s in starts if s <= now + timedelta(hours=1)]
            run = _run(root, due[-1], now)
            runs += 1
        town.drive(_manifests(root, now))
        refresh_exports(run.workspace, [day], now)
    return runs


def _run(root: Path, wave: str, now: datetime) -> Run:
    workspace = Workspace.open(root)
    run = Run(workspace, [workspace.settings.calendar.wave(wave)], move_on=True, clock=lambda: now)
    run.plan()
    run.publish()
    return run


def _compare(town: Town, root: Path) -> Iterator[str]:
    """Print both sets of books side by side, and yield their differences."""
    states, pay = town.states(), town.pay()
    shown = dict(_rows(root, "SELECT order_id, state FROM order_states"))
    lines: dict[Line, Decimal] = {(w, d, item): paid for w, d, item, paid in _rows(root, _PAY)}
    owed: dict[tuple[date, str], Decimal] = defaultdict(Decimal)
    for (wave, driver, _), amount in pay.items():
        owed[wave.date(), driver] += amount
    stated = _statements(root)
    ours, theirs = Counter(states.values()), Counter(shown.values())

    def total(books: Mapping[Line, Decimal], item: str | None) -> str:
        return f"{sum(paid for line, paid in books.items() if item in (None, line[2])):,.2f}"

    print_table(
        "The synthetic town's own books, and dzwp's",
        ["", "the town", "warehouse", "statements"],
        [
            *([f"orders {s}", f"{ours[s]:,}", f"{theirs[s]:,}", ""] for s in sorted(ours | theirs)),
            ["all orders", f"{len(states):,}", f"{len(shown):,}", ""],
            *(
                [f"pay: {item}, EUR", total(pay, item), total(lines, item), ""]
                for item in sorted({item for *_, item in pay | lines})
            ),
            ["all pay, EUR", total(pay, None), total(lines, None), f"{sum(stated.values()):,.2f}"],
            ["lines, and statements", f"{len(pay):,}", f"{len(lines):,}", f"{len(stated):,}"],
        ],
    )
    yield from _differences(states, shown)
    yield from _differences(pay, lines)
    yield from _differences(owed, stated)


def _differences(own: Mapping[Any, Any], dzwps: Mapping[Any, Any]) -> Iterator[str]:
    for key in sorted({*own, *dzwps}):
        if own.get(key, 0) != dzwps.get(key, 0):
            yield f"{key}: the town has {own.get(key)}, and dzwp {dzwps.get(key)}"


def _statements(root: Path) -> dict[tuple[date, str], Decimal]:
    """Return the total on each driver's statement, by day and driver."""
    return {
        (date.fromisoformat(page.parts[-3]), page.stem): Decimal(total.replace(",", ""))
        for page in root.glob("exports/*/pay/*.html")
        for total in _TOTAL.findall(page.read_text("utf-8"))
    }


def _manifests(root: Path, now: datetime) -> Iterator[Manifest]:
    for start, zone, driver, leaves_at, order_ids, times, giver in _rows(root, _MANIFESTS):
        if start <= now:
            stops = list(zip(order_ids, times, strict=True))
            yield Manifest(start, zone, driver, leaves_at, stops, giver)


def _rows(root: Path, sql: str) -> list[Any]:
    if not (database := root / "warehouse.duckdb").exists():
        return []
    with duckdb.connect() as connection:
        connection.execute(f"SET TimeZone = 'UTC'; ATTACH '{database}' AS w (READ_ONLY); USE w")
        return connection.sql(sql).pl().rows()
