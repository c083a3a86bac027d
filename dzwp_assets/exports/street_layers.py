"""The streets behind a page's maps. Maps with one depot share them, so a page stays small."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from warehouse.route_map import Point, RouteMap
from warehouse.streets import Streets

# Points are put on a grid of this many steps across the smallest map. Finer would not be seen.
_STEPS = 900


class StreetLayers:
    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        self._areas: dict[Point, list[RouteMap]] = defaultdict(list)

    @property
    def is_used(self) -> bool:
        """Whether any map on the page was planned on roads."""
        return bool(self._areas)

    def layer_for(self, area: RouteMap) -> str:
        """The id of the layer that will cover the area."""
        self._areas[area.depot].append(area)
        return f"streets{list(self._areas).index(area.depot)}"

    def drawn(self) -> Iterator[tuple[str, float, str]]:
        """Each layer's id, the km in its unit, and its SVG path: east and north of the depot."""
        for number, areas in enumerate(self._areas.values()):
            lines = self._streets.within(*(area.bounds for area in areas))
            sides = [area.side_km for area in areas]
            unit = max(min(sides), max(sides) / 10) / _STEPS
            if lines:
                points = areas[0].project(np.vstack(lines)) / unit
                starts = np.cumsum([0, *map(len, lines)]).tolist()
                yield f"streets{number}", unit, path_data(points, starts)


def path_data(points: NDArray, starts: Sequence[int] = (0,)) -> str:
    """Lines that lie end to end, in whole units. Within a line, a point is a step from the last."""
    whole = points.round().astype(int)
    is_start = np.isin(np.arange(len(whole)), starts)
    steps = np.where(is_start[:, None], whole, np.diff(whole, axis=0, prepend=0))
    kept = is_start | steps.any(axis=1)
    moves = zip(np.where(is_start[kept], "M", "l").tolist(), steps[kept].tolist(), strict=True)
    return "".join(f"{move}{x} {y}" for move, (x, y) in moves).replace(" -", "-")
