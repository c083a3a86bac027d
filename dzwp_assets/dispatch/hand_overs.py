"""This module finds where a parcel is, once its driver is not going to deliver it."""

from datetime import datetime

from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.routes import Attempt, HandOver, find_attempts, find_routes

_REPORTED = "a.paid_route = ? AND a.outcome IN ('delivered', 'failed')"


def parcel_place(ledger: Ledger, attempt: Attempt, at: datetime) -> HandOver | None:
    """Return where to fetch an attempt's parcel at this time, or None if that is the depot.

    A driver on the road is where their withdrawal says, or else at their last reported stop. If
    nothing shows that they have loaded, the parcel is where they were to fetch it.
    """
    [route], left = find_routes(ledger, "route = ?", attempt.route), attempt.dropped_out
    stops = (route.first_itinerary or route.itinerary).stops
    loads_at = (stops and stops[0].hand_over_at) or route.leaves_at
    is_placed = left and left.event == "withdrawn" and left.at > loads_at
    if left and is_placed and left.lat is not None and left.lng is not None:
        return HandOver(attempt.driver_id, left.lat, left.lng)
    reports = [a for a in find_attempts(ledger, _REPORTED, route.route) if a.at and a.at <= at]
    if reports and not (left and left.event == "no_show"):
        last = max(reports, key=lambda report: (report.at, report.place)).order
        return HandOver(attempt.driver_id, last.lat, last.lng)
    return route.hand_over
