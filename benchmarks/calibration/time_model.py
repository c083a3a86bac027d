"""This benchmark fits formulas for driving time to Amazon's real travel times."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import least_squares

from benchmarks.support.shared_data import shared_folder
from benchmarks.support.tables import print_table
from dzwp_assets.sources.amazon.files import find_files, read_routes
from dzwp_assets.sources.amazon.reading import read_files
from dzwp_assets.workspace.settings import DispatchSettings
from solver.model.geometry import great_circle_km

_TRIPS_PER_ROUTE = 200
_FEWEST_STOPS, _MOST_STOPS = 5, 25


class Trips(NamedTuple):
    """Trips are short routes, stored as arrays with one value for each leg."""

    km: NDArray  # straight distance × the default detour factor
    minutes: NDArray  # Amazon's travel time
    from_depot: NDArray  # true for each trip's first leg

    def totals(self, by_leg: NDArray) -> NDArray:
        """Add up a value for each leg to a total for each trip."""
        return np.add.reduceat(by_leg, np.flatnonzero(self.from_depot))


class Model(NamedTuple):
    """A model is a formula for a leg's minutes, with a first guess at its parameters."""

    formula: str
    minutes: Callable[..., NDArray]  # of (km, *parameters)
    guess: tuple[float, ...]


MODELS = (
    Model("km ÷ {:.1f} km/h", lambda km, speed: 60 * km / speed, (25,)),
    Model("{:.2f} + km ÷ {:.1f} km/h", lambda km, fixed, speed: fixed + 60 * km / speed, (1, 25)),
    Model(
        "km ÷ ({:.1f} × km^{:.3f}) km/h",
        lambda km, speed, gain: 60 * km ** (1 - gain) / speed,
        (20, 0.3),
    ),
)


def fit(model: Model, trips: Trips) -> NDArray:
    """Return the parameters with the least squared error in the minutes of whole trips."""

    def errors(parameters: NDArray) -> NDArray:
        return trips.totals(model.minutes(trips.km, *parameters) - trips.minutes)

    return least_squares(errors, model.guess, bounds=(0, np.inf)).x


def held_out_minutes(model: Model, by_route: Sequence[Trips]) -> NDArray:
    """Predict each leg's minutes from a fit to all Amazon routes but its own."""
    predictions = []
    for held_out in by_route:
        others = join([trips for trips in by_route if trips is not held_out])
        predictions.append(model.minutes(held_out.km, *fit(model, others)))
    return np.concatenate(predictions)


def join(several: Sequence[Trips]) -> Trips:
    """Join several sets of trips into one."""
    return Trips(*map(np.concatenate, zip(*several, strict=True)))


def trips_by_route(folder: Path) -> Iterator[Trips]:
    """Yield random trips through the stops of each route that has recorded times."""
    random = np.random.default_rng(0)
    for pair in find_files(folder):
        path = pair.routes.with_name(pair.routes.name.replace("route_data", "travel_times"))
        if path.is_file():
            routes = dict(read_routes(pair.routes))
            for route_id, seconds in read_routes(path):
                yield _draw_trips(routes[route_id]["stops"], seconds, random)


def _draw_trips(stops: dict[str, Any], seconds: Any, random: np.random.Generator) -> Trips:
    """Draw trips from the depot through some of a route's stops, always to the nearest next."""
    ids = sorted(stops, key=lambda stop: stops[stop]["type"] != "Station")
    places = np.array([(stops[stop]["lat"], stops[stop]["lng"]) for stop in ids])
    km = great_circle_km(places, places) * DispatchSettings().detour_factor
    legs = []
    for number in random.integers(_FEWEST_STOPS, _MOST_STOPS + 1, _TRIPS_PER_ROUTE):
        here, left = 0, (1 + random.choice(len(ids) - 1, number, replace=False)).tolist()
        while left:
            there = left.pop(km[here, left].argmin())
            legs.append((km[here, there], seconds[ids[here]][ids[there]] / 60, here == 0))
            here = there
    return Trips(*map(np.array, zip(*legs, strict=True)))


def _errors(trips: Trips, predicted: NDArray) -> list[str]:
    by_leg = predicted - trips.minutes
    by_trip = np.abs(trips.totals(by_leg))
    relative = by_trip / trips.totals(trips.minutes)
    overrun = trips.totals(trips.minutes) / trips.totals(predicted) - 1
    return [
        f"{by_trip.mean():.1f} min, {relative.mean():.1%}",
        f"{np.quantile(relative, 0.9):.1%}",
        f"{np.quantile(overrun, 0.9):.1%}",
        f"{np.abs(by_leg[trips.from_depot]).mean():.1f} ({by_leg[trips.from_depot].mean():+.1f})",
        f"{np.abs(by_leg[~trips.from_depot]).mean():.2f} ({by_leg[~trips.from_depot].mean():+.2f})",
    ]


def main() -> None:
    """Fit driving time to Amazon's travel times."""
    folder = shared_folder("data/amazon/original")
    by_route = list(trips_by_route(folder))
    trips = join(by_route)
    headings = "trip, mean", "trip, 90th percentile", "overrun, 90th percentile"
    print_table(
        "**Absolute error** on routes left out of the fit",
        ["minutes of a leg", *headings, "depot leg, min (bias)", "later leg, min (bias)"],
        (
            [m.formula.format(*fit(m, trips)), *_errors(trips, held_out_minutes(m, by_route))]
            for m in MODELS
        ),
    )
    packages = read_files(find_files(folder)).packages
    service = packages.group_by("route", "stop").agg(pl.sum("service_seconds"))
    minutes = service["service_seconds"].to_numpy() / 60
    print(
        f"{trips.from_depot.sum():,} trips on {len(by_route)} routes. Mean driving minutes: "
        f"trip {trips.totals(trips.minutes).mean():.1f}, "
        f"depot leg {trips.minutes[trips.from_depot].mean():.1f}, "
        f"later leg {trips.minutes[~trips.from_depot].mean():.2f}.\n"
        f"Planned service minutes at {len(minutes):,} stops: "
        f"median {np.median(minutes):.2f}, mean {minutes.mean():.2f}.",
    )
