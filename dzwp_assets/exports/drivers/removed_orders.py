"""This module finds the orders that came off a route, and the parcels that must be brought back."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl

from dzwp_assets.exports.days import IN_DAYS, DispatchDays, Row
from dzwp_assets.planning.road_legs import estimated_legs
from warehouse.sql.rows import TravelMode, ZoneWave, typed

# An open wave's routes are reshuffled freely, so of those only a cancellation is news.
_REMOVED = f"""
WITH told AS (
    SELECT *, next_issued_at: lead(issued_at) OVER (PARTITION BY wave, driver_id ORDER BY revision)
    FROM route_changes WHERE scenario = 'base' AND {IN_DAYS}
), given AS (
    SELECT wave, driver_id, order_id, leaves_at, lost_at: next_issued_at
    FROM told, unnest(order_ids) AS ids(order_id)
    QUALIFY row_number() OVER (PARTITION BY wave, driver_id, order_id ORDER BY revision DESC) = 1
), ended AS (
    FROM outcomes WHERE scenario = 'base' AND {IN_DAYS}
    QUALIFY row_number() OVER (PARTITION BY wave, driver_id, order_id ORDER BY
        outcome IS NULL DESC, outcome = 'handed_back', place DESC) = 1
), lost AS (
    SELECT wave, driver_id, order_id, outcome, leaves_at, lost_at: coalesce("at", lost_at)
    FROM given FULL JOIN ended USING (wave, driver_id, order_id)
    WHERE outcome IN ('failed', 'cancelled', 'handed_back')
        OR outcome IS NULL AND given.lost_at IS NOT NULL
)
SELECT wave, driver_id, order_id, lost.outcome, lost_at, state, o.lat, o.lng, o.retry_from,
    leaves_at: coalesce(lost.leaves_at, d.leaves_at, starts_at), driver_reason: d.reason,
    is_moved: order_id IN (SELECT id FROM record WHERE event = 'move' AND {IN_DAYS})
FROM lost
JOIN (SELECT DISTINCT wave, starts_at FROM zone_waves WHERE scenario = 'base') USING (wave)
LEFT JOIN (FROM orders WHERE scenario = 'base' AND {IN_DAYS}) o USING (wave, order_id)
LEFT JOIN (FROM drivers WHERE scenario = 'base' AND {IN_DAYS}) d USING (wave, driver_id)
LEFT JOIN (SELECT order_id, state FROM received_orders) USING (order_id)
WHERE lost.outcome IS NOT NULL OR state = 'cancelled' OR lost_at >= starts_at
ORDER BY wave, driver_id, order_id
"""
# These are the reasons that the table drivers gives for those who never loaded their orders.
NO_SHOW = "did not show up"
_STILL_OUT = "still out on an earlier route"


class Parcel(NamedTuple):
    """This class describes a parcel that a driver has to bring back to the depot: why, and when."""

    order_id: str
    why: str
    by: datetime


def removed_orders(day: DispatchDays) -> dict[tuple[str, str], list[Row]]:
    """Return the orders that failed or came off a route, by wave and driver."""
    return day.query(_REMOVED).rows_by_key(["wave", "driver_id"], named=True)


def was_no_show(removed: Sequence[Row]) -> bool:
    """Return whether a route was removed because its driver did not show up."""
    return any(order["driver_reason"] == NO_SHOW for order in removed)


def not_to_deliver(removed: Sequence[Row]) -> list[str]:
    """Return the ids of the orders that the driver must skip."""
    return [order["order_id"] for order in removed if order["outcome"] != "failed"]


def handed_over(
    day: DispatchDays, route: Row, removed: Sequence[Row]
) -> dict[tuple[str, datetime | None], list[str]]:
    """Return the parcels in a driver's vehicle that a colleague delivers, by colleague and time.

    The time is None unless the colleague's route fetches the parcels.
    """
    gone = {order["order_id"]: order for order in removed if order["outcome"] == "handed_back"}
    if not gone:
        return {}
    stops = day.stops.filter(wave=route["wave"]).with_columns(
        trip=pl.col("loads_at").is_not_null().cum_sum().over("driver_id")
    )
    stops = stops.with_columns(pl.col("^hand_over_.*$").first().over("driver_id", "trip"))
    by_driver = defaultdict(list)
    for stop in stops.filter(
        pl.col("order_id").is_in(gone), pl.col("outcome").is_null()
    ).to_dicts():
        if stop["hand_over_from"] == route["driver_id"]:
            by_driver[stop["driver_id"], stop["hand_over_at"]].append(stop["order_id"])
        elif gone[stop["order_id"]]["is_moved"] and _is_in_vehicle(gone[stop["order_id"]], ()):
            by_driver[stop["driver_id"], None].append(stop["order_id"])
    return dict(by_driver)


def parcels_back(
    day: DispatchDays, route: Row, stops: Sequence[Row], removed: Sequence[Row]
) -> dict[datetime, list[Parcel]]:
    """Return the parcels that left with the driver and are not delivered, by when they are due."""
    by_time = defaultdict(list)
    for parcel in sorted(_parcels(day, route, stops, removed), key=lambda parcel: parcel.by):
        by_time[parcel.by].append(parcel)
    return dict(by_time)


def _parcels(
    day: DispatchDays, route: Row, stops: Sequence[Row], removed: Sequence[Row]
) -> Iterator[Parcel]:
    if not (held := [order for order in removed if _is_in_vehicle(order, stops)]):
        return
    # A second attempt is planned on the time in retry_from, so the page must give the same.
    planned = [o["retry_from"] for o in held if o["outcome"] == "failed" and o["retry_from"]]
    back = max(planned, default=None) or _estimated_return(day, route, stops, held)
    for order in held:
        if order["outcome"] == "failed":
            yield Parcel(order["order_id"], "failed", order["retry_from"] or back)
        else:
            why = "cancelled" if order["state"] == "cancelled" else "taken off"
            yield Parcel(order["order_id"], why, max(back, order["lost_at"]))


def _is_in_vehicle(order: Row, stops: Sequence[Row]) -> bool:
    """Return whether an order's parcel left the depot with its driver, and is undelivered."""
    if order["state"] == "delivered":
        return False
    if order["outcome"] == "failed":
        return True
    has_come = not (order["driver_reason"] or "").startswith((NO_SHOW, _STILL_OUT))
    return has_come and order["lost_at"] is not None and order["lost_at"] > order["leaves_at"]


def _estimated_return(
    day: DispatchDays, route: Row, stops: Sequence[Row], held: Sequence[Row]
) -> datetime:
    """Estimate when the driver is at the depot, after their last stop or the latest news."""
    [zone_wave] = typed(ZoneWave, day.zone_waves.filter(zone=route["zone"], wave=route["wave"]))
    places = [(row["lat"], row["lng"]) for row in stops[-1:] or held if row["lat"] is not None]
    _, minutes = estimated_legs(zone_wave, places, TravelMode(route["profile"], route["speed_kmh"]))
    way_back = timedelta(minutes=float(minutes[:, 0].max()))
    after_news = max(order["lost_at"] or order["leaves_at"] for order in held) + way_back
    if not stops:
        return after_news
    return max(
        after_news, route["ends_at"] + (timedelta() if zone_wave.return_to_depot else way_back)
    )
