"""What one wave takes from others: waiting orders, orders planned elsewhere, and balances."""

import math
from collections import defaultdict
from typing import NamedTuple

import polars as pl

from dzwp_assets.dispatch.instances import Row
from dzwp_assets.dispatch.ledger import Ledger
from warehouse.versions import Tables


class Handover(NamedTuple):
    backlog: list[Row]  # postponed orders, each with its depot, longest waiting first
    planned_earlier: dict[str, str]  # order id → wave
    dispatched_later: dict[str, str]  # order id → a wave that has started


def handover(ledger: Ledger, key: str, tables: Tables) -> Handover:
    backlog = backlog_of(ledger, key)
    if not ledger.workspace.is_live:
        return Handover(backlog, {}, {})
    # People move orders between waves, and replan a wave whose leftovers have since gone out.
    ids = [*tables["arrivals"]["order_id"], *(order["order_id"] for order in backlog)]
    return Handover(backlog, planned_earlier(ledger, key, ids), _dispatched_later(ledger, key, ids))


def backlog_of(ledger: Ledger, key: str) -> list[Row]:
    previous = ledger.previous(key)
    orders = ledger.table(previous, "orders") if previous else None
    if previous is None or orders is None or "postponed" not in orders["status"]:
        return []
    zone_waves = ledger.table(previous, "zone_waves")
    assert zone_waves is not None
    depots = zone_waves.select("zone", "depot_lat", "depot_lng", "source")
    waiting = orders.filter(status="postponed").drop("status", "reason")
    return waiting.join(depots, on="zone", maintain_order="left").to_dicts()


def planned_earlier(ledger: Ledger, key: str, ids: list[str]) -> dict[str, str]:
    earlier = ledger.trailing(key, _lookback_days(ledger), "orders")
    wanted = set(ids)
    return {id_: wave for wave, orders in earlier for id_ in _planned(orders) if id_ in wanted}


def _dispatched_later(ledger: Ledger, key: str, ids: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    wanted = set(ids)
    for later in ledger.after(key) if ledger.pay_is_owed else ():
        orders = ledger.table(later, "orders")
        if orders is None:
            continue
        if (orders["first_wave"] == later).all():
            break
        frozen = orders.filter(pl.col("zone").is_in(list(ledger.frozen(later))))
        found |= {id_: later for id_ in _planned(frozen) if id_ in wanted}
    return found


def _planned(orders: pl.DataFrame) -> list[str]:
    return orders["order_id"].filter(orders["status"] == "planned").to_list()


def balances(ledger: Ledger, key: str, tables: Tables) -> dict[str, float]:
    """Each selected driver's sum of (u − ū) / ū over the trailing window, in any zone."""
    carrying = tables["zone_waves"].filter(pl.col("carry_over") > 0)
    if carrying.is_empty():
        return {}
    selected = set(tables["drivers"].filter("selected")["driver_id"])
    gains = defaultdict(list)
    for _, standings in ledger.trailing(key, carrying["window_days"][0], "balances"):
        for driver, share in zip(standings["driver_id"], standings["relative_profit"], strict=True):
            if driver in selected:
                gains[driver].append(share - 1)
    return {driver: math.fsum(gain) for driver, gain in gains.items()}


def reach_days(ledger: Ledger) -> int:
    """How many days on, besides in the next wave, a change to a wave can show."""
    carry_over = ledger.settings.carry_over
    return max(carry_over.window_days if carry_over.enabled else 0, _lookback_days(ledger))


def _lookback_days(ledger: Ledger) -> int:
    return max(ledger.settings.schedule.trailing_days, 1) if ledger.workspace.is_live else 0
