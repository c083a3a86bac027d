"""The stage that finds each zone's frontier, on all cores, and only where none is stored."""

import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Self

import polars as pl

import solver
from dzwp_assets.dispatch.allocating import dispatched_standings
from dzwp_assets.dispatch.cores import usable_cores
from dzwp_assets.dispatch.instances import (
    Row,
    planned_instances,
    route_rows,
    routes_of,
    rows_by_zone,
)
from dzwp_assets.dispatch.ledger import Ledger
from solver.solving import load_kernels
from warehouse.layout import BASE
from warehouse.schema import wave_table
from warehouse.store.fingerprints import fingerprint
from warehouse.versions import Tables

_TERMS = ("measure", "method", "seed", "effort")


class Searcher:
    """A pool of threads that solve. Leaving its ``with`` block ends any search still running."""

    def __init__(self, workers: int | None, seconds: dict[str, list[float]]) -> None:
        self.workers = workers or usable_cores()
        self.seconds = seconds  # gains the time of each search, by wave key
        self.pool = ThreadPoolExecutor(self.workers, "search")
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.pool.shutdown(cancel_futures=True)

    def stop(self) -> None:
        self._stop.set()

    def solve(
        self, key: str, zone_wave: Row, instance: solver.Instance, start: Row
    ) -> solver.Frontier:
        load_kernels(instance, zone_wave["method"])
        began = time.perf_counter()
        terms = {name: zone_wave[name] for name in _TERMS}
        try:
            frontier = solver.solve(instance, **terms, starts=[start], stop=self._stop)
        except solver.InputError as error:
            raise solver.InputError(f"zone {zone_wave['zone']}: {error}") from None
        if self._stop.is_set():
            raise CancelledError
        self.seconds.setdefault(key, []).append(time.perf_counter() - began)
        return frontier


def find_frontiers(
    ledger: Ledger, searcher: Searcher, key: str, tables: Tables, balances: Mapping[str, float]
) -> Tables:
    instances = planned_instances(tables, balances)
    packings = rows_by_zone(tables["packings"])
    stored_searches = list(_stored_searches(ledger, key, tables))
    found: dict[str, Tables] = {}
    running = {}
    # Largest first, so that no core is left with a long search at the end.
    for zone in sorted(instances, key=lambda zone: -len(instances[zone][1].orders)):
        zone_wave, instance = instances[zone]
        start = routes_of(packings[zone])
        terms = [zone_wave[name] for name in (*_TERMS, "solver_version")]
        mark = fingerprint(instance.to_dict(), start, terms)
        if stored := _reuse(stored_searches, zone, mark):
            found[zone] = stored
        else:
            search = searcher.pool.submit(searcher.solve, key, zone_wave, instance, start)
            running[search] = zone, mark
    for search in as_completed(running):
        zone, mark = running[search]
        found[zone] = _as_tables(zone, mark, search.result())
        ledger.store.drafts.keep_search(ledger.scenario.name, key, mark, found[zone])

    result = {
        name: pl.concat([wave_table(name), *(found[zone][name] for zone in instances)])
        for name in ("frontiers", "searches")
    }
    standings = [
        row
        for zone, (zone_wave, instance) in instances.items()
        for row in dispatched_standings(zone_wave, instance, found[zone]["frontiers"])
    ]
    return result | {"balances": wave_table("balances", standings)}


def _stored_searches(ledger: Ledger, key: str, tables: Tables) -> Iterator[Tables]:
    yield tables
    yield from ledger.store.drafts.kept_searches(ledger.scenario.name, key)
    for scenario in {ledger.scenario.name, ledger.scenario.borrows_from or BASE, BASE}:
        if sealed := ledger.store.sealed(scenario, key, only=["searches", "frontiers"]):
            yield sealed.tables


def _reuse(stored: list[Tables], zone: str, mark: str) -> Tables | None:
    for tables in stored:
        if len(tables["searches"].filter(zone=zone, fingerprint=mark)):
            return {name: tables[name].filter(zone=zone) for name in ("frontiers", "searches")}
    return None


def _as_tables(zone: str, mark: str, frontier: solver.Frontier) -> Tables:
    plans = [
        {
            "zone": zone,
            "plan": number,
            "measure": frontier.measure,
            "cost": plan.cost,
            "inequity": plan.inequity,
            "routes": route_rows(plan.routes),
        }
        for number, plan in enumerate(frontier.plans)
    ]
    search = {"zone": zone, "method": frontier.method, "fingerprint": mark}
    return {
        "frontiers": wave_table("frontiers", plans),
        "searches": wave_table("searches", [search]),
    }
