"""This module validates Amazon's routes and packages, and turns them into tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, TypeVar

import polars as pl
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from dzwp_assets.sources.amazon.files import FilePair, read_routes
from solver import InputError
from solver.errors import explain, list_faults

_T = TypeVar("_T")

_Amount = Annotated[float, Field(ge=0, le=1e6, strict=True)] | None
_Text = Annotated[str | None, BeforeValidator(lambda text: text if isinstance(text, str) else None)]


class _Stop(TypedDict):
    lat: Annotated[float, Field(ge=-90, le=90, strict=True)] | None
    lng: Annotated[float, Field(ge=-180, le=180, strict=True)] | None
    type: Literal["Station", "Dropoff"]


class _Route(TypedDict):
    station_code: Annotated[str, Field(pattern=r"^\S(.*\S)?$")]
    stops: dict[str, _Stop]
    date_YYYY_MM_DD: NotRequired[_Text]
    departure_time_utc: NotRequired[_Text]


class _Dimensions(TypedDict):
    depth_cm: _Amount
    height_cm: _Amount
    width_cm: _Amount


class _Window(TypedDict, total=False):
    start_time_utc: _Text
    end_time_utc: _Text


class _Package(TypedDict):
    time_window: NotRequired[Any]  # checked only if windows are asked for
    dimensions: _Dimensions
    planned_service_time_seconds: NotRequired[_Amount]


_WINDOW_FORM: TypeAdapter[_Window | None] = TypeAdapter(_Window | None)
_ROUTE = TypeAdapter(_Route)
_PACKAGES_BY_STOP = TypeAdapter(dict[str, dict[str, _Package]])

_KEY = {"route": pl.String, "stop": pl.String}
_PLACES = pl.Schema(
    {**_KEY, "station": pl.String, "type": pl.String, "lat": pl.Float64, "lng": pl.Float64}
)
_WINDOW = {"opens": pl.Float64, "closes": pl.Float64}  # minutes from the van's departure
_PACKAGES = pl.Schema({**_KEY, "litres": pl.Float64, "service_seconds": pl.Float64, **_WINDOW})


class RawRoutes(NamedTuple):
    """The raw routes are the stops and packages in Amazon's files, before they become orders."""

    places: pl.DataFrame  # a row for each stop, depots included; null where unknown
    packages: pl.DataFrame  # a row for each package; null where unknown
    counts: Counter[str]


def read_files(pairs: Sequence[FilePair], windows: bool = False) -> RawRoutes:
    """Read every pair of files. If several pairs hold a route, the first pair's is kept."""
    places, packages = [_PLACES.to_frame()], [_PACKAGES.to_frame()]
    counts: Counter[str] = Counter()
    known: set[str] = set()
    for pair in pairs:
        awaited = {}
        for route_id, route in _validated(pair.routes, _ROUTE):
            if route_id in known:
                counts["repeated routes left out"] += 1
                continue
            known.add(route_id)
            awaited[route_id] = f"{route.get('date_YYYY_MM_DD')} {route.get('departure_time_utc')}"
            places.append(_place_table(route_id, route))
        for route_id, by_stop in _validated(pair.packages, _PACKAGES_BY_STOP):
            if route_id in awaited:
                leaves = awaited.pop(route_id)
                try:
                    packages.append(_package_table(route_id, by_stop, leaves if windows else None))
                except ValueError as error:
                    raise InputError(f"{pair.packages}: {route_id}: a window: {error}") from None
            elif route_id not in known:
                listed = sum(map(len, by_stop.values()))
                counts["packages left out: no such stop"] += listed
    counts["routes read"] = len(known)
    return RawRoutes(pl.concat(places, rechunk=True), pl.concat(packages, rechunk=True), counts)


def _validated(path: Path, form: TypeAdapter[_T]) -> Iterator[tuple[str, _T]]:
    for route_id, content in read_routes(path):
        try:
            yield route_id, form.validate_python(content)
        except ValidationError as error:
            raise InputError(list_faults(f"{path}: {route_id}", explain(error, content))) from None


def _place_table(route_id: str, route: _Route) -> pl.DataFrame:
    rows = [
        (route_id, stop_id, route["station_code"], stop["type"], stop["lat"], stop["lng"])
        for stop_id, stop in route["stops"].items()
    ]
    return pl.DataFrame(rows, _PLACES, orient="row")


def _package_table(
    route_id: str, by_stop: dict[str, dict[str, _Package]], leaves: str | None
) -> pl.DataFrame:
    rows = [
        (
            *(route_id, stop_id, _litres(package), package.get("planned_service_time_seconds")),
            *(_window(package.get("time_window"), leaves) if leaves else (None, None)),
        )
        for stop_id, packages in by_stop.items()
        for package in packages.values()
    ]
    return pl.DataFrame(rows, _PACKAGES, orient="row")


def _window(stated: object, leaves: str) -> Iterator[float | None]:
    window = _WINDOW_FORM.validate_python(stated) or {}
    for end in window.get("start_time_utc"), window.get("end_time_utc"):
        since = datetime.fromisoformat(end) - datetime.fromisoformat(leaves) if end else None
        yield None if since is None else since / timedelta(minutes=1)


def _litres(package: _Package) -> float | None:
    box = package["dimensions"]
    depth, height, width = box["depth_cm"], box["height_cm"], box["width_cm"]
    if depth is None or height is None or width is None:
        return None
    return depth * height * width / 1000
