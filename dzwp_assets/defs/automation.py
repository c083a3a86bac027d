"""The schedules and the sensor, which run while `dzwp ui` does."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job
from dzwp_assets.defs.liveness import close_dead_runs
from dzwp_assets.defs.partitions import range_tags
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.settling import inputs_mark
from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from warehouse.schema import BASE

Tick = dg.RunRequest | dg.SkipReason


def automation(
    settings: Settings,
) -> tuple[list[dg.ScheduleDefinition], list[dg.SensorDefinition]]:
    sensors = [inbox_changes] if settings.source.kind == "inbox" else []
    return [_daily_dispatch(settings), _refresh(settings)], sensors


def _daily_dispatch(settings: Settings) -> dg.ScheduleDefinition:
    lead = timedelta(minutes=settings.schedule.dispatch_lead_minutes)

    @dg.schedule(
        cron_schedule=_crons([_earlier(settings.calendar.first_wave, lead)]),
        execution_timezone=settings.calendar.timezone,
        job=dispatch_job,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def daily_dispatch(context: dg.ScheduleEvaluationContext) -> Tick:
        """Plans the day's waves before the first starts."""
        day = _day_ahead(settings, context.scheduled_execution_time, lead)
        waves = settings.calendar.waves_of_days(day, day)
        return _request(settings, waves, "The calendar has not begun.")

    return daily_dispatch


def _refresh(settings: Settings) -> dg.ScheduleDefinition:
    lead = timedelta(minutes=settings.schedule.refresh_lead_minutes)
    before_waves = [_earlier(start, lead) for start in settings.calendar.start_times]

    @dg.schedule(
        cron_schedule=_crons([*before_waves, settings.schedule.overnight_at]),
        execution_timezone=settings.calendar.timezone,
        job=dispatch_job,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def refresh(context: dg.ScheduleEvaluationContext, workspace: WorkspaceResource) -> Tick:
        """Before each wave and overnight, replans zone-waves whose inputs or settings changed."""
        tick, opened = context.scheduled_execution_time, workspace.opened
        if _is_overnight(settings, tick):
            return _request_outdated(opened, _known_waves(opened, tick), tick)
        day = _day_ahead(settings, tick, lead)
        return _request_outdated(opened, settings.calendar.waves_of_days(day, day), tick)

    return refresh


@dg.sensor(
    job=dispatch_job, minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING
)
def inbox_changes(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> Tick:
    """Replans what has changed, once the inbox and dzwp.toml have lain still for a while."""
    opened = workspace.opened
    close_dead_runs(opened, context.instance)
    now, mark, state = _now(), inputs_mark(opened), json.loads(context.cursor or "{}")
    if state.get("mark") != mark:
        state = {"mark": mark, "since": now.timestamp(), "handled": False}
    tick: Tick = dg.SkipReason("Nothing has changed.")
    if now.timestamp() - state["since"] < opened.settings.inbox.settle_seconds:
        tick = dg.SkipReason("Files may still be being written.")
    elif not state["handled"]:
        tick, state["handled"] = _request_outdated(opened, _known_waves(opened, now), now), True
    context.update_cursor(json.dumps(state))
    return tick


def _now() -> datetime:
    return datetime.now(UTC)


def _known_waves(workspace: Workspace, now: datetime) -> list[Wave]:
    """From the trailing days on, the waves that have a plan or rows in the inbox."""
    calendar, today = workspace.settings.calendar, workspace.settings.calendar.day_of(now)
    first = today - timedelta(workspace.settings.schedule.trailing_days)
    window = calendar.waves_of_days(first, calendar.last_day(now))
    known = set(workspace.store.sealed_waves(BASE))
    try:
        known |= {wave.key for wave in workspace.inbox_waves()}
    except InputError:
        return window
    return [wave for wave in window if wave.key in known]


def _request_outdated(workspace: Workspace, waves: Sequence[Wave], now: datetime) -> Tick:
    try:
        waves = Run(workspace, waves, now=now.astimezone(UTC)).outdated()
    except InputError:
        # Asked for all the same: a failed run is seen sooner than a failed tick.
        return _request(workspace.settings, waves, "The input cannot be read, and no wave is due.")
    return _request(workspace.settings, waves, "Every plan is up to date.")


def _request(settings: Settings, waves: Sequence[Wave], if_none: str) -> Tick:
    if not waves:
        return dg.SkipReason(if_none)
    return dg.RunRequest(tags=range_tags(settings.calendar, waves))


def _is_overnight(settings: Settings, tick: datetime) -> bool:
    """Within the hour, since a time that DST skips is made up afterwards."""
    calendar = settings.calendar
    due = datetime.combine(calendar.day_of(tick), settings.schedule.overnight_at)
    late = tick.astimezone(calendar.tzinfo).replace(tzinfo=None) - due
    return timedelta(0) <= late < timedelta(hours=1)


def _day_ahead(settings: Settings, tick: datetime, lead: timedelta) -> date:
    return (tick.astimezone(settings.calendar.tzinfo) + lead).date()


def _earlier(start: time, lead: timedelta) -> time:
    return (datetime.combine(date.max, start) - lead).time()


def _crons(times: Iterable[time]) -> list[str]:
    hours: dict[int, set[int]] = {}
    for moment in times:
        hours.setdefault(moment.minute, set()).add(moment.hour)
    return [f"{minute} {','.join(map(str, sorted(at)))} * * *" for minute, at in hours.items()]
