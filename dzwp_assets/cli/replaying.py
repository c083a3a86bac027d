"""This module carries out `dzwp replay`: it reads past waves, solves them and writes a page."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from dzwp_assets.cli.flags import (
    depot_zone,
    from_flags,
    inbox_settings,
    time_zone,
    vehicle_settings,
)
from dzwp_assets.cli.instance_from_tables import queue_instance
from dzwp_assets.cli.on_roads import on_roads
from dzwp_assets.cli.terminal.bars import progress_bars
from dzwp_assets.cli.terminal.tables import print_table, stdout
from dzwp_assets.exports.formats.html import MARK
from dzwp_assets.exports.reports.replay import headlines, replay_page
from dzwp_assets.planning.replay import PastWave, Replayed, replay_tables, replay_wave
from dzwp_assets.planning.search_cache import usable_cores
from dzwp_assets.sources.inbox.ingest.past_dispatch import read_past_dispatch
from dzwp_assets.sources.inbox.parse.rows import as_orders
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.settings import DispatchSettings
from solver import BUDGETS, InputError, Instance
from warehouse.currencies import decimals_of
from warehouse.store.files import replacing
from warehouse.studies import replay

_STRAIGHT_LINES_NOTE = (
    "Km are estimates from straight lines, for the real routes too. Real drivers follow streets, "
    "so part of the saving could not be driven. --roads measures both on a map."
)
_ONLY_THE_TABLE_NOTE = (
    "A replay knows only the table. The real dispatch may have had reasons that it lacks."
)


class PastDispatch(NamedTuple):
    """A past dispatch holds a table's waves, its money's decimals, and the replay's assumptions."""

    waves: list[PastWave]
    decimals: int
    basis: list[str]


class Flags(NamedTuple):
    """This tuple holds the command's flags, grouped as `dzwp solve` groups them."""

    depot: str
    timezone: str
    dispatch: dict[str, Any]
    pay: dict[str, Any]
    reading: dict[str, Any]
    roads: str | None
    road_flags: dict[str, Any]


def read_past(file: Path, flags: Flags, say: Callable[[str], None]) -> PastDispatch:
    """Read a table of who delivered what, and pass each note on an assumption to ``say``."""
    zone, reading = depot_zone(flags.depot), dict(flags.reading)
    vehicles = vehicle_settings(reading.pop("vehicle", []))
    columns = reading.pop("column", [])
    stops = [text for text in columns if text.partition("=")[0].strip() == "stop"]
    settings = inbox_settings(reading | {"column": [c for c in columns if c not in stops]})
    # A margin would have drivers leave early and wait, which the real ones were never told to.
    usual = {"one_driver_per_door": False, "margin_minutes": 0}
    dispatch = from_flags(DispatchSettings, usual | flags.dispatch)
    tzinfo, currency = time_zone(flags.timezone), dispatch.currency
    rules = Rules(settings, tzinfo, (zone,), None, None, currency, (), vehicles, is_past=True)
    table = read_past_dispatch(file, rules, stops[-1].partition("=")[2].strip() if stops else None)
    notes = list(table.notes)
    fleets, waves = table.drivers.partition_by("wave", as_dict=True), []
    for rows in table.orders.sort("starts_at", "wave", "turn", "row").partition_by("wave"):
        [(wave, start)] = rows["wave", "starts_at"].head(1).rows()
        drivers = fleets[wave,].with_columns(pl.col("bonus").fill_null(0.0), skills=None)
        instance, modes = queue_instance(
            wave, zone, dispatch, start, as_orders(rows, None), drivers
        )
        if flags.roads:
            instance, on_map = on_roads(
                instance, flags.roads, flags.road_flags, modes, notes.append
            )
            notes += [f"Km and minutes are on the roads of {on_map['map']}."] * bool(on_map["map"])
        waves.append(_past_wave(wave, Instance.from_dict(dict(instance) | flags.pay, wave), rows))
    notes = list(dict.fromkeys([*notes, *([] if flags.roads else [_STRAIGHT_LINES_NOTE])]))
    for note in notes:
        say(note)
    return PastDispatch(
        waves, decimals_of(currency), [*_settings_in_words(dispatch), *notes, _ONLY_THE_TABLE_NOTE]
    )


def _past_wave(wave: str, instance: Instance, rows: pl.DataFrame) -> PastWave:
    """Return a wave's real routes. The roads may have left out orders, and so drivers."""
    rows = rows.filter(pl.col("id").is_in([order.id for order in instance.orders]))
    # Orders at one door often share a number or a time, but a route that has only one says nothing.
    is_unknown = pl.col("turn").has_nulls() | (pl.col("turn").n_unique() == 1)
    own = rows.group_by("driver_id", maintain_order=True).agg("id", is_unknown & (pl.len() > 1))
    routes = dict(own["driver_id", "id"].rows())
    drivers = tuple(driver for driver in instance.drivers if driver.id in routes)
    unordered = tuple(own.filter("turn")["driver_id"])
    return PastWave("", wave, instance.model_copy(update={"drivers": drivers}), routes, unordered)


def _settings_in_words(settings: DispatchSettings) -> Iterator[str]:
    yield (
        f"Unless a row says otherwise, an order pays {settings.pay_rate:g} for each unit of size, "
        f"and mileage is {settings.cost_per_km:g} a km. "
        "Hours are estimates, for the real routes too."
    )
    yield "Routes end at the " + (
        "depot."
        if settings.return_to_depot
        else "last stop. --return-to-depot counts the way back."
    )
    yield "Unless its driver has a limit of their own, no route may last longer than " + (
        f"{settings.max_minutes:g} minutes."
        if settings.max_minutes
        else "the wave's longest real one."
    )


def replay_all(waves: Sequence[PastWave], workers: int | None, **search: Any) -> list[Replayed]:
    """Replay the waves, each on one core."""
    stop = threading.Event()
    with (
        progress_bars("Starting") as progress,
        ThreadPoolExecutor(workers or usable_cores()) as pool,
    ):
        advance = progress("Replaying waves", len(waves))
        futures = [pool.submit(replay_wave, wave, stop=stop, **search) for wave in waves]
        try:
            for future in futures:
                future.result()
                advance()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]


def replay_json(replayed: Sequence[Replayed]) -> dict[str, Any]:
    """Return each wave's real plan, its frontier, and what was widened or assumed."""
    waves = [
        {"wave": own.past.wave, "actual": own.actual.to_dict()}
        | {"plans": [plan.to_dict() for plan in own.frontier.plans]}
        | {"notes": [note for _, note in own.notes]}
        for own in replayed
    ]
    return {"measure": replayed[0].frontier.measure, "waves": waves}


def require_writable(page: Path) -> None:
    """Refuse, before any search, a page that cannot be written or would replace another file."""
    if not page.parent.is_dir():
        raise InputError(f"{page}: its folder does not exist; see --page")
    if page.exists() and not (page.is_file() and MARK.encode() in page.read_bytes()[:1_000]):
        raise InputError(f"{page} is not a page of dzwp's, so it is not replaced; see --page")


def report(
    file: Path,
    past: PastDispatch,
    replayed: Sequence[Replayed],
    budget: float,
    page: Path,
    is_quiet: bool,
) -> None:
    """Write the page and, unless quiet, print its main figures."""
    tables = replay.joined([replay_tables(own, sorted({*BUDGETS, budget})) for own in replayed])
    choice, console = replay.budget_name(budget), stdout()
    with replacing(page) as scratch:
        scratch.write_bytes(replay_page(tables, file.name, choice, past.decimals, past.basis))
    if is_quiet:
        return
    for line in headlines(tables, choice, past.decimals):
        console.print(line, soft_wrap=True)
    print_table(console, "Against the real dispatch", replay.against_actual(tables, past.decimals))
    print_table(console, "Pay per hour in a wave", replay.pay_per_hour(tables, past.decimals))
    if len(adjusted := replay.adjustments(tables)):
        print_table(console, "What was widened or assumed", adjusted)
    console.print(f"Nobody was dispatched or paid. The page is {page}", soft_wrap=True)
