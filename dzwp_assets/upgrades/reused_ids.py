"""This module renames orders whose ids were reused, as format 1 allowed and the ledger does not."""

from dataclasses import dataclass, field
from datetime import datetime

from warehouse.sql.rows import Order, ZonePlan


def daily_id(order: Order) -> str:
    """Return an order's id with the day that it was placed for."""
    return f"{order.first_wave[:10]}/{order.order_id}"


@dataclass
class ReusedIds:
    """This class gives a daily id to an unsent order that shares its id with an earlier order."""

    is_daily: bool
    now: datetime
    dated: set[str] = field(default_factory=set)
    _sent: dict[str, Order] = field(default_factory=dict)

    def with_distinct_ids(self, zones: list[ZonePlan]) -> list[ZonePlan]:
        """Return a wave's zones with the new ids, unless it has started. Waves come in order."""
        has_started = zones[0].zone_waves[0].starts_at <= self.now
        new_ids: dict[str, str] = {}
        for order in (order for zone in zones for order in zone.orders):
            daily = daily_id(order)
            if self._is_another(order) and (order.status == "postponed" or not has_started):
                self.dated.add(new_ids.setdefault(order.order_id, daily))
                continue
            self.dated.discard(daily)
            if order.status != "postponed":
                self._sent[order.order_id] = order
        return zones if has_started else [_renamed(zone, new_ids) for zone in zones]

    def _is_another(self, order: Order) -> bool:
        """Say whether an order only shares its id with one that an earlier day sent out.

        Unless ids are daily, an order for the same place is the same order with a new date.
        """
        sent = self._sent.get(order.order_id, order)
        is_elsewhere = (sent.lat, sent.lng) != (order.lat, order.lng)
        return sent.first_wave[:10] != order.first_wave[:10] and (self.is_daily or is_elsewhere)


def _renamed(zone_plan: ZonePlan, new_ids: dict[str, str]) -> ZonePlan:
    def new(id_: str) -> str:
        return new_ids.get(id_, id_)

    return zone_plan._replace(
        orders=[order._replace(order_id=new(order.order_id)) for order in zone_plan.orders],
        allocations=[a._replace(order_ids=[*map(new, a.order_ids)]) for a in zone_plan.allocations],
        frontiers=[
            plan._replace(
                routes=[r | {"order_ids": [*map(new, r["order_ids"])]} for r in plan.routes]
            )
            for plan in zone_plan.frontiers
        ],
    )
