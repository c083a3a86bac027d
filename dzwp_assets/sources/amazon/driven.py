"""This module reads Amazon's routes as driven, with each stop's van, day and position."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from dzwp_assets.sources.amazon.files import FilePair, find_files, read_routes
from dzwp_assets.sources.amazon.reading import read_files
from dzwp_assets.sources.amazon.stops import STOP
from solver import InputError

SEQUENCES = "actual_sequences.json"
_TURNS = pl.Schema({"route": pl.String, "stop": pl.String, "turn": pl.Int64})
_VANS = pl.Schema({"route": pl.String, "day": pl.String, "capacity": pl.Float64})


def driven_stops(folder: Path) -> pl.DataFrame:
    """Return each stop that has a place, depots too, with its litres and minutes of service.

    A stop's ``turn`` is its place in the route. Folders with no file of sequences are passed over,
    unless no folder has one; every ``turn`` is then null.
    """
    pairs = find_files(folder)
    pairs = [pair for pair in pairs if _sequences(pair).is_file()] or pairs
    raw = read_files(pairs)
    sums = raw.packages.group_by(STOP).agg(
        size=pl.sum("litres").round(2), service_minutes=(pl.sum("service_seconds") / 60).round(3)
    )
    vans = pl.DataFrame([row for pair in pairs for row in _vans(pair.routes)], _VANS, orient="row")
    turns = pl.DataFrame([row for pair in pairs for row in _turns(pair)], _TURNS, orient="row")
    stops = raw.places.drop_nulls(["lat", "lng"]).join(vans.unique("route", keep="first"), "route")
    stops = stops.join(sums, STOP, "left").join(turns.unique(STOP, keep="first"), STOP, "left")
    stops = stops.with_columns(pl.col("size", "service_minutes").fill_null(0.0))
    return stops.sort("station", "day", "route", "turn", "stop")


def _sequences(pair: FilePair) -> Path:
    return pair.routes.with_name(pair.routes.name.replace("route_data.json", SEQUENCES))


def _vans(path: Path) -> Iterator[tuple[str, str, float]]:
    for route_id, route in read_routes(path):
        day, room = route.get("date_YYYY_MM_DD"), route.get("executor_capacity_cm3")
        if not (isinstance(day, str) and isinstance(room, int | float) and room > 0):
            raise InputError(f"{path}: {route_id}: a replay needs its date and its van's capacity")
        yield route_id, day, room / 1000


def _turns(pair: FilePair) -> Iterator[tuple[str, str, Any]]:
    for route_id, route in read_routes(path) if (path := _sequences(pair)).is_file() else ():
        turns = route.get("actual") if isinstance(route, dict) else None
        if not (isinstance(turns, dict) and all(isinstance(n, int) for n in turns.values())):
            raise InputError(f'{path}: {route_id}: "actual" should give each stop a whole number')
        yield from ((route_id, stop, turn) for stop, turn in turns.items())
