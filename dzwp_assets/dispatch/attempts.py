"""Each time that a zone-wave gave an order to a driver, and how that ended."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dzwp_assets.dispatch.events import Attempt, Event, ends_of
from dzwp_assets.dispatch.rows import OrderOutcome, Rows

Tries = list[tuple[OrderOutcome, Attempt]]  # one order's, in turn


class News(NamedTuple):
    of_orders: Mapping[str, Sequence[Event]]
    drop_outs: Mapping[str, Event]
    elsewhere: Mapping[str, Sequence[Attempt]]  # by order, its attempts in other waves

    def ends(self, order_id: str, tries: Tries) -> dict[Attempt, Event]:
        every = [*(attempt for _, attempt in tries), *self.elsewhere.get(order_id, ())]
        return ends_of(every, self.of_orders.get(order_id, ()))


def as_issued(zone: Rows) -> list[OrderOutcome]:
    return [OrderOutcome(s.zone, s.driver_id, s.stop, s.order_id) for s in zone.route_stops]


def tries_of(zone: Rows, drop_outs: Mapping[str, Event]) -> dict[str, Tries]:
    start, called = zone.zone_waves[0].starts_at, {d.driver_id: d.called_at for d in zone.drivers}
    tries = defaultdict(list)
    for given in zone.outcomes or as_issued(zone):
        id_ = given.driver_id
        attempt = Attempt(called[id_] or start, start, id_, drop_outs.get(id_))
        tries[given.order_id].append((given, attempt))
    return {id_: sorted(own, key=lambda one: one[1].turn) for id_, own in tries.items()}


def with_outcomes(zone: Rows, news: News) -> Rows:
    [terms], outcomes = zone.zone_waves, []
    shares = {"delivered": 1.0, "failed": terms.failed_pay}
    for order_id, tries in tries_of(zone, news.drop_outs).items():
        ends = news.ends(order_id, tries)
        for given, attempt in tries:
            if end := ends.get(attempt):
                is_late = end.event == "cancelled" and end.at >= attempt.since
                share = terms.cancelled_pay if is_late else shares.get(end.event, 0.0)
                outcome = "handed_back" if end is attempt.dropped_out else end.event
                outcomes.append(given._replace(outcome=outcome, at=end.at, share=share))
            else:
                # What has come off a route is not put back, even if it is no longer cancelled.
                outcomes.append(OrderOutcome(*given[:4]) if given.is_on_route else given)
    return zone._replace(outcomes=sorted(outcomes, key=lambda given: given[:3]))
