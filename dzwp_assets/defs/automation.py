"""The schedules and the sensor, which run while `dzwp ui` does."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job
from dzwp_assets.defs.partitions import range_tags
from dzwp_assets.defs.quiet_inbox import inputs_mark
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import exports_are_stale
from dzwp_assets.ledger.backup import has_snapshot
from dzwp_assets.ledger.entries import BY_API, BY_BOARD, BY_DRIVER, BY_SERVICE, last_entry
from dzwp_assets.sources.inbox.ingest.receiving import read_inbox
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from warehouse.errors import WarehouseError

Tick = dg.RunRequest | dg.SkipReason

_INPUTS_TAG = "dzwp/inputs"
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 15, 900
# Whether any of the new entries that came from no file can change a plan; null if there are none.
_NEW_ENTRIES = f"""
SELECT max(kind != 'event' OR event NOT IN ('delivered', 'accepted', 'started')) FROM entries
WHERE entry > ? AND +file IN {BY_API, BY_DRIVER, BY_BOARD, BY_SERVICE}
"""


def automation(
    settings: Settings,
) -> tuple[list[dg.ScheduleDefinition], list[dg.SensorDefinition]]:
    sensors = [_inbox_changes(settings)] if settings.source.kind == "inbox" else []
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
    lead += timedelta(minutes=settings.dispatch.cutoff_minutes)
    before_waves = [_earlier(start, lead) for start in settings.calendar.start_times]

    @dg.schedule(
        cron_schedule=_crons([*before_waves, settings.schedule.overnight_at]),
        execution_timezone=settings.calendar.timezone,
        job=dispatch_job,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def refresh(context: dg.ScheduleEvaluationContext, workspace: WorkspaceResource) -> Tick:
        """Before each wave and overnight, replans zone-waves whose inputs or settings changed."""
        if workspace.settings_fault:
            return dg.SkipReason(workspace.settings_fault)
        tick, opened = context.scheduled_execution_time, workspace.opened
        if _is_overnight(settings, tick):
            today = settings.calendar.day_of(tick)
            needs_snapshot = opened.is_live and not has_snapshot(opened.ledger, today)
            return _request_outdated(opened, tick, is_wanted=needs_snapshot)
        day = _day_ahead(settings, tick, lead)
        return _request_outdated(opened, tick, day)

    return refresh


def _inbox_changes(settings: Settings) -> dg.SensorDefinition:
    # The daemon looks every 5 s. Asking for just that would often miss a turn, and take 10.
    @dg.sensor(
        job=dispatch_job, minimum_interval_seconds=2, default_status=dg.DefaultSensorStatus.RUNNING
    )
    def inbox_changes(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> Tick:
        """Replans what has changed in the inbox, in dzwp.toml or through the service."""
        if workspace.settings_fault:
            return dg.SkipReason(workspace.settings_fault)
        opened, now = workspace.opened, _now()
        mark, state = inputs_mark(opened), json.loads(context.cursor or "{}")
        if state.get("mark") != mark:
            state = {"mark": mark, "since": now.timestamp(), "handled": False}
        elif state["handled"] and _has_new_entries(opened, state, now):
            state = {"mark": mark, "since": now.timestamp(), "handled": False, "urgent": True}
        if "entry" not in state:
            state["entry"] = _last_entry(opened)
        tags = {_INPUTS_TAG: f"{mark} {state['since']:.3f}"}
        tick: Tick = dg.SkipReason("Nothing has changed.")
        is_settling = now.timestamp() - state["since"] < opened.settings.inbox.settle_seconds
        if is_settling and "urgent" not in state and not _has_run_under_way(context):
            # The run itself waits for the files to settle, and starts up meanwhile.
            state["urgent"] = _has_events(opened, now)
        if is_settling and not state.get("urgent"):
            tick = dg.SkipReason("Files may still be being written.")
        elif opened.settings.calendar != settings.calendar:
            tick = dg.SkipReason("Dagster has yet to load the new calendar, within a minute or so.")
        elif not state["handled"]:
            # A change is handled when a run for it has succeeded, not when one was asked for.
            runs = context.instance.get_run_records(dg.RunsFilter(tags=tags), limit=10)
            if not runs or _is_due_again(runs, now):
                tick = _request_outdated(opened, now, tags=tags)
                state["handled"] = isinstance(tick, dg.SkipReason)
            elif runs[0].dagster_run.is_failure:
                tick = dg.SkipReason("The last run failed, and will be tried again.")
            else:
                state["handled"] = runs[0].dagster_run.is_finished
        context.update_cursor(json.dumps(state))
        return tick

    return inbox_changes


def _has_new_entries(workspace: Workspace, state: dict[str, Any], now: datetime) -> bool:
    """Say whether it is time for a run that takes in what came by the service, and not in files.

    What can change a plan waits only as long as files settle, so that a batch is planned at once.
    """
    settings, waited = workspace.settings, now.timestamp() - state["since"]
    with suppress(InputError, WarehouseError, OSError):
        changes_plans = workspace.ledger.value(_NEW_ENTRIES, state.get("entry", -1))
        wait = settings.inbox.settle_seconds if changes_plans else settings.service.publish_seconds
        return changes_plans is not None and waited >= wait
    return False


def _last_entry(workspace: Workspace) -> int:
    with suppress(InputError, WarehouseError, OSError):
        return last_entry(workspace.ledger)
    return -1


def _has_run_under_way(context: dg.SensorEvaluationContext) -> bool:
    status = dg.DagsterRunStatus
    unfinished = [status.QUEUED, status.NOT_STARTED, status.STARTING, status.STARTED]
    ours = dg.RunsFilter(job_name=dispatch_job.name, statuses=unfinished)
    return context.instance.get_runs_count(ours) > 0


def _has_events(workspace: Workspace, now: datetime) -> bool:
    with suppress(InputError, WarehouseError):
        entries = news.entries if (news := read_inbox(workspace, now)) else []
        return any((entry["kind"], entry["status"]) == ("event", "accepted") for entry in entries)
    return False


def _now() -> datetime:
    return datetime.now(UTC)


def _is_due_again(runs: Sequence[dg.RunRecord], now: datetime) -> bool:
    pause = min(_FIRST_RETRY_SECONDS * 2 ** (len(runs) - 1), _LONGEST_RETRY_SECONDS)
    return runs[0].dagster_run.is_failure and now.timestamp() >= (runs[0].end_time or 0) + pause


def _request_outdated(
    workspace: Workspace,
    now: datetime,
    day: date | None = None,
    tags: dict[str, str] | None = None,
    is_wanted: bool = False,
) -> Tick:
    """Ask for a run of one day's outdated waves or else, from the trailing days on, of any.

    With ``is_wanted``, a run is asked for even if every plan is up to date.
    """
    settings, calendar = workspace.settings, workspace.settings.calendar
    first = day or calendar.day_of(now) - timedelta(settings.schedule.trailing_days)
    waves = calendar.waves_of_days(first, day or calendar.last_day(now))
    try:
        run = Run(workspace, waves, move_on=True, clock=lambda: now.astimezone(UTC))
        due = run.outdated(only_known=day is None)
        if not due and (is_wanted or exports_are_stale(workspace, now)):
            due = [*run.stored_waves()][-1:]
        waves = due
    except (InputError, WarehouseError):
        # Asked for all the same: a failed run is seen sooner than a failed tick.
        waves = [wave for wave in waves if wave.starts_at > now][:1]
    return _request(settings, waves, "Every plan is up to date.", tags)


def _request(
    settings: Settings, waves: Sequence[Wave], if_none: str, tags: dict[str, str] | None = None
) -> Tick:
    if not waves:
        return dg.SkipReason(if_none)
    return dg.RunRequest(tags=range_tags(settings.calendar, waves) | (tags or {}))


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
