"""This module serves as many orders as a short queue allows, longest waiting first."""

import math
from contextlib import suppress

from solver.errors import NoPlanError
from solver.model.instance import FIT_TOLERANCE, Instance, Order, is_timed
from solver.selection.queue import Queue, Selection, select_drivers
from solver.selection.reach import why_unservable

# Each order that is refused without proof costs a search, of all the orders taken before it. Past
# the first sum of those the searches are short, and past the second there are no more.
_THOROUGH_WORK = 1_000
_MOST_WORK = 100_000


def select_for_most(instance: Instance) -> Selection | None:
    """Select drivers for as many orders as possible, from a queue that may be too short.

    A later order never displaces an earlier order, but it may use room or time that the earlier
    order cannot use. If all orders can be served only by splitting a door between drivers, doors
    are split. The selection's instance then has ``one_driver_per_door`` off.

    Parameters
    ----------
    instance : Instance
        Its ``drivers`` are the queue. Its ``orders`` are listed longest waiting first.

    Returns
    -------
    Selection or None
        Its ``instance`` has only the orders that are served. The result is None if no order can be.

    Examples
    --------
    >>> selection = solver.select_for_most(instance.with_drivers(instance.drivers[:1]))
    >>> [order.id for order in selection.instance.orders]
    ['a', 'd']
    """
    unservable = why_unservable(instance)
    orders = [order for order in instance.orders if order.id not in unservable]
    if not orders:
        return None
    whole = instance.with_orders(orders)
    with suppress(NoPlanError):
        return select_drivers(whole)
    if instance.one_driver_per_door:
        with suppress(NoPlanError):
            return select_drivers(whole.model_copy(update={"one_driver_per_door": False}))
    queue = _take_in_turn(instance, orders)
    return queue.select() if queue else None


def _take_in_turn(instance: Instance, orders: list[Order]) -> Queue | None:
    """Take each order in turn if it still fits, and return a queue with a plan for those taken."""
    best: Queue | None = None
    plan: dict[str, list[str]] = {}
    taken: list[Order] = []
    room = math.fsum(driver.capacity for driver in instance.drivers) * (1 + FIT_TOLERANCE)
    by_place = instance.profiles or any(driver.max_stops for driver in instance.drivers)
    by_load_alone = not (is_timed(instance) or instance.one_driver_per_door or by_place)
    work = 0
    while orders and work <= _MOST_WORK:
        carried, too_many, attempt = 0, len(orders) + 1, 1
        while carried + 1 < too_many:
            try:
                queue = Queue(instance.with_orders(taken + orders[:attempt]))
                plan = queue.plan_with_everyone(plan, thorough=work <= _THOROUGH_WORK)
                best, carried = queue, attempt
            except NoPlanError as refusal:
                too_many, proved = attempt, refusal.proved
            # Gallop until too many have been tried, then bisect.
            attempt = (carried + too_many) // 2 if too_many <= len(orders) else 2 * carried
            attempt = min(attempt, len(orders))
        taken += orders[:carried]
        if carried == len(orders):
            break
        work += 0 if proved else len(taken)
        left, refused = room - math.fsum(order.size for order in taken), orders[carried]
        orders = [
            order
            for order in orders[carried + 1 :]
            if order.size <= left and not (by_load_alone and _needs_as_much(order, refused))
        ]
    return best


def _needs_as_much(order: Order, other: Order) -> bool:
    heavy = order.size >= other.size and order.weight >= other.weight
    as_bound = other.pinned_driver in (None, order.pinned_driver)
    return heavy and as_bound and set(order.skills) >= set(other.skills)
