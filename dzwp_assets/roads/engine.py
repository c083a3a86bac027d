"""This module runs OSRM inside the process."""

import weakref
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from dzwp_assets.roads.router import (
    NoRouteError,
    TracedLeg,
    read_legs,
    read_matrix,
    read_points,
    read_table,
    table_request,
)


class Engine:
    """The engine is a ``Router`` that queries a local graph through OSRM's Python bindings."""

    # This limit bounds an answer's memory, and how long one call holds the GIL.
    limit = 1_000

    def __init__(self, graph: Path) -> None:
        import osrm  # absent on Python 3.11

        self._osrm = osrm
        self._engine = osrm.OSRM(storage_config=str(graph), algorithm="CH", use_shared_memory=False)
        # Dagster keeps a run alive to the end, and the bindings would then print a list of leaks.
        weakref.finalize(self, vars(self).clear)

    def nearest(self, place: NDArray) -> NDArray:
        """Return the nearest point on any road, even a disconnected one."""
        request = self._osrm.NearestParameters(coordinates=_lng_lat(place[None]))
        answer = self._engine.Nearest(request)
        return read_points(answer["waypoints"], 1)[0]

    def snap(self, places: NDArray) -> NDArray:
        """Return the points at which OSRM puts these places when they are in one request."""
        request = self._osrm.TableParameters(
            coordinates=_lng_lat(places),
            destinations=[0],
            annotations=["duration"],
            generate_hints=False,
        )
        answer = self._engine.Table(request)
        return read_points(answer["sources"], len(places))

    def table(
        self, origins: NDArray, targets: NDArray, by_land: bool = False
    ) -> tuple[NDArray, NDArray]:
        """Return the metres and the seconds from each origin to each target, NaN if no way."""
        answer = self._table(origins, targets, ["duration", "distance"], by_land)
        return read_table(answer, len(origins), len(targets))

    def seconds_by_land(self, origins: NDArray, targets: NDArray) -> NDArray:
        """Return the seconds from each origin to each target without ferries."""
        answer = self._table(origins, targets, ["duration"], by_land=True)
        return read_matrix(answer["durations"], len(origins), len(targets))

    def verify(self, points: NDArray, metres: NDArray, seconds: NDArray, by_land: bool) -> None:
        """Accept the table, as it comes from a graph that was built here."""

    def _table(self, origins: NDArray, targets: NDArray, figures: list[str], by_land: bool) -> Any:
        places, sources, destinations = table_request(origins, targets)
        request = self._osrm.TableParameters(
            coordinates=_lng_lat(places),
            sources=sources,
            destinations=destinations,
            annotations=figures,
            exclude=["ferry"] if by_land else [],
            generate_hints=False,
        )
        return self._engine.Table(request)

    def route(self, places: NDArray, by_land: bool = False) -> list[TracedLeg]:
        """Return the legs through these places in order, or raise ``NoRouteError``."""
        request = self._osrm.RouteParameters(
            coordinates=_lng_lat(places),
            steps=True,
            geometries="geojson",
            overview="false",
            continue_straight=False,  # as a table has it
            exclude=["ferry"] if by_land else [],
        )
        try:
            return read_legs(self._engine.Route(request), len(places) - 1)
        except RuntimeError as error:
            if "NoRoute" in str(error):
                raise NoRouteError from None
            raise


def _lng_lat(places: NDArray) -> list[tuple[float, float]]:
    return [(lng, lat) for lat, lng in places.tolist()]
