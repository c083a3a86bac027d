"""This module defines the schedules, which run while `dzwp ui` or `dzwp serve` does."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job
from dzwp_assets.defs.partitions import range_tags
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import exports_are_stale
from dzwp_assets.ledger.backup import has_snapshot
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from warehouse.errors import WarehouseError

Tick = dg.RunRequest | dg.SkipReason


def build_schedules(settings: Settings) -> list[dg.ScheduleDefinition]:
    """Return the schedules ``daily_dispatch`` and ``refresh``, timed by the settings."""
    return [_daily_dispatch(settings), _refresh(settings)]


def _daily_dispatch(settings: Settings) -> dg.ScheduleDefinition:
    lead = timedelta(minutes=settings.schedule.dispatch_lead_minutes)

    @dg.schedule(
        cron_schedule=_crons([_earlier(settings.calendar.first_wave, lead)]),
        execution_timezone=settings.calendar.timezone,
        job=dispatch_job,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def daily_dispatch(context: dg.ScheduleEvaluationContext) -> Tick:
        """Plan the day's waves before the first wave starts."""
        day = _day_after_lead(settings, context.scheduled_execution_time, lead)
        waves = settings.calendar.waves_of_days(day, day)
        return _request_waves(settings, waves, "The calendar has not begun.")

    return daily_dispatch


def _refresh(settings: Settings) -> dg.ScheduleDefinition:
    lead = timedelta(minutes=settings.schedule.refresh_lead_minutes)
    lead += timedelta(minutes=settings.dispatch.cutoff_minutes)
    before_waves = [_earlier(start, lead) for start in settings.calendar.start_times]

    @dg.schedule(
        cron_schedule=_crons([*before_waves, settings.schedule.overnight_at]),
        execution_timezone=settings.calendar.timezone,
        job=dispatch_job,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def refresh(context: dg.ScheduleEvaluationContext, workspace: WorkspaceResource) -> Tick:
        """Replan changed zone-waves before each wave's cutoff, and once overnight."""
        if workspace.settings_fault:
            return dg.SkipReason(workspace.settings_fault)
        tick, opened = context.scheduled_execution_time, workspace.opened
        if _is_overnight(settings, tick):
            today = settings.calendar.day_of(tick)
            needs_snapshot = opened.is_live and not has_snapshot(opened.ledger, today)
            return request_outdated(opened, tick, even_if_current=needs_snapshot)
        day = _day_after_lead(settings, tick, lead)
        return request_outdated(opened, tick, day)

    return refresh


def request_outdated(
    workspace: Workspace,
    now: datetime,
    day: date | None = None,
    tags: dict[str, str] | None = None,
    even_if_current: bool = False,
) -> Tick:
    """Request a run of the waves whose plans are out of date, or skip if there are none.

    With a ``day``, only that day's waves count. Otherwise all waves from the trailing days on
    count. With ``even_if_current``, the last stored wave is requested even if every plan is up to
    date.
    """
    settings, calendar = workspace.settings, workspace.settings.calendar
    first = day or calendar.day_of(now) - timedelta(settings.schedule.trailing_days)
    waves = calendar.waves_of_days(first, day or calendar.last_day(now))
    try:
        run = Run(workspace, waves, move_on=True, clock=lambda: now.astimezone(UTC))
        due = run.outdated(only_known=day is None)
        if not due and (even_if_current or exports_are_stale(workspace, now)):
            due = [*run.stored_waves()][-1:]
        waves = due
    except (InputError, WarehouseError):
        # A run is requested all the same, as a failed run is seen sooner than a failed tick.
        waves = [wave for wave in waves if wave.starts_at > now][:1]
    return _request_waves(settings, waves, "Every plan is up to date.", tags)


def _request_waves(
    settings: Settings, waves: Sequence[Wave], skip_message: str, tags: dict[str, str] | None = None
) -> Tick:
    if not waves:
        return dg.SkipReason(skip_message)
    return dg.RunRequest(tags=range_tags(settings.calendar, waves) | (tags or {}))


def _is_overnight(settings: Settings, tick: datetime) -> bool:
    """Say whether a tick is the overnight one.

    The tick may be up to an hour late, because a time that daylight saving skips is made up
    afterwards.
    """
    calendar = settings.calendar
    due = datetime.combine(calendar.day_of(tick), settings.schedule.overnight_at)
    late = tick.astimezone(calendar.tzinfo).replace(tzinfo=None) - due
    return timedelta(0) <= late < timedelta(hours=1)


def _day_after_lead(settings: Settings, tick: datetime, lead: timedelta) -> date:
    return (tick.astimezone(settings.calendar.tzinfo) + lead).date()


def _earlier(start: time, lead: timedelta) -> time:
    return (datetime.combine(date.max, start) - lead).time()


def _crons(times: Iterable[time]) -> list[str]:
    """Return the cron expressions that fire at these times of each day."""
    hours: dict[int, set[int]] = {}
    for moment in times:
        hours.setdefault(moment.minute, set()).add(moment.hour)
    return [f"{minute} {','.join(map(str, sorted(at)))} * * *" for minute, at in hours.items()]
