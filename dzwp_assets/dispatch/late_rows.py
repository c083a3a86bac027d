"""This module handles the orders and sign-ups that arrive for a wave after it is locked."""

from dzwp_assets.dispatch.issue import defer, list_drivers
from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.ledger.plans import find_queue, find_zone_waves
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.rows import Driver, Order

_NEW_ORDERS = """
SELECT order_id FROM orders WHERE starts_at = ?1 AND state NOT IN ('rejected', 'withdrawn')
EXCEPT SELECT order_id FROM attempts WHERE starts_at = ?1
EXCEPT SELECT order_id FROM deferrals WHERE starts_at = ?1
"""


def late_rows(work: OpenWork, wave: Wave) -> tuple[list[Order], list[Driver]]:
    """Return a locked wave's own orders and sign-ups that it does not list yet."""
    ledger, start = work.ledger, wave.starts_at
    zones, new = find_zone_waves(ledger, start), set(ledger.column(_NEW_ORDERS, start))
    queued = {driver.driver_id for driver in find_queue(ledger, start)}
    due = work.orders(wave, start, more_zones=zones) if new else []
    return (
        [order for order in due if order.order_id in new],
        [driver for driver in work.queue(wave, start, zones) if driver.driver_id not in queued],
    )


def list_late_rows(work: OpenWork, wave: Wave) -> None:
    """List late orders as postponed, and late drivers in the queue in case another drops out."""
    when = "had started" if wave.starts_at <= work.now else "was locked"
    too_late = f"came after the wave {when}"
    # This look-up is slow, so it first runs outside the transaction.
    if not any(late_rows(work, wave)):
        return
    with work.ledger.writing():
        orders, drivers = late_rows(work, wave)
        waiting = [driver._replace(reason=driver.reason or too_late) for driver in drivers]
        list_drivers(work.ledger, wave, waiting, work.now)
        late = (o.postponed(f"it {too_late}") if o.status == "waiting" else o for o in orders)
        defer(work.ledger, wave, late, work.now)


def idle_inputs(work: OpenWork, wave: Wave) -> WaveInputs:
    """Return the inputs of a past wave's zones that sent nobody out, and have late rows."""
    ledger, start = work.ledger, wave.starts_at
    stored, (orders, drivers) = find_zone_waves(ledger, start), late_rows(work, wave)
    with_late_rows = {order.zone for order in orders} | {driver.zone for driver in drivers}
    busy = {name for name, zone in stored.items() if zone.status in ("planned", "missed")}
    if not (zones := [zone for zone in work.source.zones() if zone.name in with_late_rows - busy]):
        return WaveInputs(wave, [], {})
    # No driver or order may have two rows in a wave, even if its zone changed after the start.
    taken = {driver.driver_id for driver in find_queue(ledger, start) if driver.zone in busy}
    sent = set(ledger.column("SELECT order_id FROM attempts WHERE starts_at = ?", start))
    queue = [d for d in work.queue(wave, start, stored) if d.driver_id not in taken]
    due = [o for o in work.orders(wave, start, more_zones=stored) if o.order_id not in sent]
    return work.inputs(wave, [work.builder.zone_wave(wave, zone) for zone in zones], due, queue)
