"""This module draws routes from the ledger. It draws no streets, which are in the warehouse."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dzwp_assets.dispatch.progress import Progress
from dzwp_assets.exports.formats.svg import MapDrawing, map_drawing
from warehouse.maps.route_map import route_map
from warehouse.maps.streets import CREDIT
from warehouse.style.palette import COLOURS


def routes_map(routes: Sequence[Progress]) -> MapDrawing:
    """Draw some routes of one zone-wave, each of which has a stop."""
    terms, orders = routes[0].route.terms, [v.attempt.order for own in routes for v in own.visits]
    places = pl.DataFrame(
        [(o.order_id, o.lat, o.lng) for o in orders], ["order_id", "lat", "lng"], orient="row"
    )
    legs = (leg for own in routes for trip in own.trips for leg in trip.legs if leg.path)
    paths = {(leg.from_order, leg.to_order): np.array(leg.path) for leg in legs}
    area = route_map(terms.depot_lat, terms.depot_lng, places, paths, terms.return_to_depot)
    trips = [
        [
            [
                visit.attempt.order_id
                for visit in own.visits
                if visit.attempt.paid_route == trip.route
            ]
            for trip in own.trips
        ]
        for own in routes
    ]
    drawing = map_drawing(area, trips, [number % len(COLOURS) for number in range(len(routes))])
    return drawing._replace(credit=CREDIT if paths else "")
