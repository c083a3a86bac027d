"""This module reads an extract's streets, as lines for the background of maps."""

from array import array

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.cache import Arrays
from dzwp_assets.roads.extract import Extract
from warehouse.maps.streets import Bounds

_WITH_LINKS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_DRAWN = (
    *_WITH_LINKS,
    *(f"{kind}_link" for kind in _WITH_LINKS),
    *("unclassified", "residential", "living_street", "road", "pedestrian", "cycleway"),
)
_UNITS_PER_DEGREE = 1e7  # OpenStreetMap's own


def read_streets(extract: Extract) -> Arrays:
    """Return an extract's streets as three arrays.

    ``points`` has all lines end to end, ``starts`` has each line's first index and then the number
    of points, and ``boxes`` has each line's bounding box.
    """
    import osmium

    coordinates, starts = array("i"), array("q")
    try:
        ways = (
            osmium.FileProcessor(str(extract.path), osmium.osm.NODE | osmium.osm.WAY)
            .with_locations()
            .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            .with_filter(osmium.filter.TagFilter(*(("highway", kind) for kind in _DRAWN)))
        )
        for way in ways:
            is_open = False
            for node in way.nodes:  # type: ignore[union-attr]
                # A way that leaves the extract has nodes with no location.
                if (is_known := node.location.valid()) and not is_open:
                    starts.append(len(coordinates) // 2)
                if is_open := is_known:
                    coordinates.extend((node.y, node.x))
    except RuntimeError as error:
        raise extract.damaged(str(error)) from None
    extract.require_unchanged()
    points, firsts = np.array(coordinates).reshape(-1, 2), np.array(starts)
    boxes = np.hstack([np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)])
    return {"points": points, "starts": np.append(firsts, len(points)), "boxes": boxes}


def streets_within(streets: Arrays, bounds: Bounds) -> list[NDArray]:
    """Return the (lat, lng) lines of the streets whose bounding boxes overlap ``bounds``."""
    low, high = np.reshape(bounds, (2, 2)) * _UNITS_PER_DEGREE
    boxes, starts = streets["boxes"], streets["starts"]
    shown = (boxes[:, :2] <= high).all(axis=1) & (boxes[:, 2:] >= low).all(axis=1)
    return [
        streets["points"][starts[line] : starts[line + 1]] / _UNITS_PER_DEGREE
        for line in np.flatnonzero(shown & (np.diff(starts) > 1))
    ]
