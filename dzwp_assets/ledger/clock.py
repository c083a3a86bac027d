"""This module keeps the ledger's clock, so that a wrong system clock cannot unlock a wave."""

from datetime import UTC, datetime, timedelta

from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.entries import Decision, append, decision_entry
from solver import InputError

# A clock may go back this far before the cutoff of the last wave that was locked.
DRIFT = timedelta(minutes=10)
# It may go back this far before the latest time that was seen.
_JUMP = timedelta(hours=12)
_LAST_LOCKED = """
SELECT starts_at, locks_at FROM plans
WHERE scenario = 'base' AND is_current AND coalesce(locks_at, starts_at) <= ?
ORDER BY starts_at DESC LIMIT 1
"""
# Attempts are sorted by when they began, so after a reset no old attempt may begin later than a new
# one.
_BEGUN_BY_NOW = "UPDATE attempts SET since = max(starts_at, ?1) WHERE since > max(starts_at, ?1)"


def utc_now() -> datetime:
    """Return the system clock's time."""
    return datetime.now(UTC)


def read_clock(ledger: Ledger, now: datetime) -> datetime:
    """Return the current time, but never one that would unlock a locked wave.

    Raise ``InputError`` if the system clock has gone back too far.
    """
    latest = ledger.value("SELECT latest FROM clock")
    if latest is None or latest <= now:
        return now
    plans = ledger.rows(_LAST_LOCKED, latest)
    locked = next((plan["locks_at"] or plan["starts_at"] for plan in plans), now)
    if locked - now > DRIFT or latest - now > _JUMP:
        raise InputError(
            f"the clock has gone back: it says {now.astimezone(UTC):%Y-%m-%d %H:%M} UTC, but an "
            f"earlier run saw {latest:%Y-%m-%d %H:%M} UTC. If it is wrong now, set it. If it was "
            "wrong then, `dzwp run --reset-clock` reopens the waves that have not really started"
        )
    return max(now, locked)


def advance_clock(ledger: Ledger, now: datetime) -> datetime:
    """Return the time as ``read_clock`` does, and store it if it is the latest seen."""
    now = read_clock(ledger, now)
    ledger.execute("UPDATE clock SET latest = ?1 WHERE latest IS NULL OR latest < ?1", now)
    return now


def reset_clock(ledger: Ledger, now: datetime) -> datetime | None:
    """Accept a clock that has gone back. Return the later time that was seen, if there is one."""
    with ledger.writing():
        latest = ledger.value("SELECT latest FROM clock")
        if latest is None or latest <= now:
            return None
        remark = f"a run had seen {latest:%Y-%m-%d %H:%M} UTC"
        append(ledger, [decision_entry(Decision.RESET_CLOCK, now, remark=remark)])
        ledger.execute("UPDATE clock SET latest = ?", now)
        ledger.execute(_BEGUN_BY_NOW, now)
    return latest
