"""A started route that loses stops. The rest keep their order, and it leaves when it did."""

from collections.abc import Sequence
from datetime import timedelta

import solver
from dzwp_assets.dispatch.instances import zone_instance
from dzwp_assets.dispatch.legs import ZoneLegs
from dzwp_assets.dispatch.rows import Allocation, Rows
from dzwp_assets.dispatch.timetable import with_timetable
from solver.scoring import stops_of

_ROUNDING = timedelta(microseconds=1)


def rerouted(zone: Rows, driver_id: str, route: Sequence[str]) -> Rows:
    """With the driver's stops, times, load and km for this route, which may be empty."""
    [terms], [sent] = zone.zone_waves, [r for r in zone.equity_reports if r.dispatched]
    others = [a for a in zone.allocations if not (a.dispatched and a.driver_id == driver_id)]
    choice = terms.zone, sent.budget, True, sent.plan
    if not route:
        return zone._replace(
            allocations=[*others, Allocation(*choice, driver_id, [], *[0.0] * 6)],
            route_stops=[stop for stop in zone.route_stops if stop.driver_id != driver_id],
            drivers=[
                d._replace(ends_at=None) if d.driver_id == driver_id else d for d in zone.drivers
            ],
        )
    legs = ZoneLegs.from_stored(zone.legs) if zone.legs else None
    driver = next(driver for driver in zone.drivers if driver.driver_id == driver_id)
    # It is on the road, so no limit can rule it out any more.
    left = driver.leaves_at
    assert left
    terms = terms._replace(one_driver_per_door=False)
    free = driver._replace(available_from=left, max_minutes=None)
    by_id, routes = {order.order_id: order for order in zone.orders}, {driver_id: route}
    first, *rest = (by_id[id_]._replace(latest=None) for id_ in route)
    # A window that closes on arrival keeps the driver from being told to leave later.
    one_way = terms._replace(return_to_depot=False)
    direct = zone_instance(one_way, [first._replace(earliest=None)], [free], {}, legs)
    [stop] = stops_of(direct, {driver_id: route[:1]})
    arrival = terms.starts_at + timedelta(minutes=stop.arrival_minutes)
    first = first._replace(latest=max(arrival, first.earliest or arrival) + _ROUNDING)
    instance = zone_instance(terms, [first, *rest], [free], {}, legs)
    [work] = solver.frontier_of(instance, [routes]).plans[0].workloads
    timed = with_timetable(zone, instance, routes)
    # Any wait for the first window is at the door, and no longer at the depot.
    [wait] = (d.leaves_at - left for d in timed.drivers if d.driver_id == driver_id and d.leaves_at)
    work = work._replace(minutes=work.minutes and work.minutes + wait / timedelta(minutes=1))
    return timed._replace(
        allocations=[*others, Allocation(*choice, **work._asdict())],
        drivers=[
            d._replace(leaves_at=left) if d.driver_id == driver_id else d for d in timed.drivers
        ],
        route_stops=[
            s._replace(arrival_minutes=stop.arrival_minutes, arrives_at=arrival)
            if (s.driver_id, s.stop) == (driver_id, 1)
            else s
            for s in timed.route_stops
        ],
    )
