"""This module ends expired offers: a driver who does not accept in time has declined."""

from datetime import datetime, timedelta

from dzwp_assets.dispatch.calls import call_window
from dzwp_assets.dispatch.progress import Progress, progress_of
from dzwp_assets.dispatch.record import record
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.entries import BY_SERVICE, acting, event_entry
from dzwp_assets.ledger.plans import locked_until
from dzwp_assets.workspace.settings import Settings

NOT_ACCEPTED = "did not accept in time"
# This selects each driver who has reported no stop, and whose offer the service has not ended
# before. An expiry that a dispatcher has undone is therefore not repeated.
_SILENT = """
SELECT DISTINCT starts_at, driver_id FROM routes r
WHERE starts_at > ? AND starts_at <= ? AND free_at IS NOT NULL
    AND NOT EXISTS (
        SELECT 1 FROM attempts WHERE paid_route = r.route AND outcome IN ('delivered', 'failed')
    )
    AND NOT EXISTS (
        SELECT 1 FROM entries INDEXED BY events_by_subject
        WHERE kind = 'event' AND id = r.driver_id AND starts_at = r.starts_at AND file = ?
    )
"""


def accept_by(settings: Settings, progress: Progress) -> datetime | None:
    """Return the time by which a driver must accept their route, or None if there is none."""
    return progress.accept_by(settings.terms(progress.route.zone).accept_minutes)


def end_lapsed_offers(
    ledger: Ledger, settings: Settings, open_since: datetime, now: datetime
) -> None:
    """Record a withdrawal for each offer that has run out, while others can still be called.

    Drivers could not accept before ``open_since``, so they get their whole time from then on.
    """
    limits = {zone: settings.terms(zone).accept_minutes for zone in settings.zones}
    if not any(limits.values()):
        return
    span = now - call_window(settings, None), locked_until(ledger, now)

    def lapsed(start: datetime, driver_id: str) -> Progress | None:
        own = progress_of(ledger, start, driver_id).get(driver_id)
        if not (own and (deadline := accept_by(settings, own))):
            return None
        earliest = open_since + timedelta(minutes=limits.get(own.route.zone) or 0)
        return own if max(deadline, earliest) <= now else None

    for row in ledger.rows(_SILENT, *span, BY_SERVICE):
        if lapsed(row["starts_at"], row["driver_id"]):
            with ledger.writing(), acting(BY_SERVICE, None):
                if own := lapsed(row["starts_at"], row["driver_id"]):
                    cells = row | {"wave": own.route.wave, "remark": NOT_ACCEPTED}
                    record(
                        ledger, [event_entry("withdrawn", row["driver_id"], now, now, **cells)], now
                    )
