"""This module finds the waves that a run must look at, and the plans that it must drop."""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import cache

from dzwp_assets.ledger.plans import Plan
from dzwp_assets.workspace.calendar import Calendar, Wave


def calendar_keys(calendar: Calendar, starts: Collection[datetime]) -> dict[datetime, str]:
    """Return the name of the calendar's wave at each of these moments that has one."""
    waves_on = cache(lambda day: dict(calendar.waves_on(day)))
    keys = {start: waves_on(calendar.day_of(start)).get(start) for start in starts}
    return {start: key for start, key in keys.items() if key}


def waves_in_scope(
    calendar: Calendar,
    asked: Sequence[Wave],
    plans: Collection[Plan],
    now: datetime,
    locked_until: datetime,
) -> tuple[list[Wave], list[Plan]]:
    """Return the waves of real drivers to look at, in order, and the plans to drop.

    Every open wave that has a plan is kept true to the ledger, whether or not it is asked for.
    A plan beyond the calendar's end can only be left from a run whose clock was ahead.
    """
    locked = {plan.starts_at: plan.wave for plan in plans if plan.starts_at <= locked_until}
    open_plans = [plan for plan in plans if plan.starts_at > locked_until]
    starts = {wave.starts_at for wave in asked}
    in_reach = (p for p in open_plans if (p.issued_at or now) <= now or _is_near(calendar, p, now))
    keys = calendar_keys(calendar, starts | {plan.starts_at for plan in in_reach})
    taken, waves = set(locked.values()), []
    for start in sorted(keys.keys() | (starts & locked.keys())):
        key = keys.get(start, "")
        if key in taken:  # by a wave that started in another time zone
            key = f"{start.astimezone(calendar.tzinfo):%Y-%m-%dT%H:%M%z}"
        waves.append(Wave(start, locked.get(start, key)))
    return waves, [plan for plan in open_plans if plan.starts_at not in keys]


def _is_near(calendar: Calendar, plan: Plan, now: datetime) -> bool:
    return calendar.day_of(plan.starts_at) <= calendar.last_day(now)
