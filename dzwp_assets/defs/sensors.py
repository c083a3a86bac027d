"""This module defines the sensors, which run while `dzwp ui` or `dzwp serve` does.

``inbox_changes`` requests a run when the inputs change. ``watchdog`` looks after an unattended
workspace, and starts no runs.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job
from dzwp_assets.defs.checks import check_next_wave, check_settings
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.runtime.alerts import post_alerts
from dzwp_assets.defs.runtime.monitoring import close_dead_runs, prune_runs
from dzwp_assets.defs.schedules import Tick, request_outdated
from dzwp_assets.ledger.entries import BY_API, BY_BOARD, BY_DRIVER, BY_SERVICE, last_entry
from dzwp_assets.sources.inbox.ingest.files import listing
from dzwp_assets.sources.inbox.ingest.receiving import read_inbox
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from warehouse.errors import WarehouseError
from warehouse.location import SETTINGS_FILE
from warehouse.versions import fingerprint

_INPUTS_TAG = "dzwp/inputs"
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 15, 900
# Whether any of the new entries that came from no file can change a plan; null if there are none.
_NEW_ENTRIES = f"""
SELECT max(kind != 'event' OR event NOT IN ('delivered', 'accepted', 'started')) FROM entries
WHERE entry > ? AND +file IN {BY_API, BY_DRIVER, BY_BOARD, BY_SERVICE}
"""


def build_sensors(settings: Settings) -> list[dg.SensorDefinition]:
    """Return the watchdog and, for a workspace with an inbox, the sensor ``inbox_changes``."""
    return [_inbox_changes(settings), watchdog] if settings.source.kind == "inbox" else [watchdog]


@dg.sensor(minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
def watchdog(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> dg.SkipReason:
    """Close dead runs, check the settings and the next wave, post alerts and prune old runs."""
    opened, instance, now = workspace.opened, context.instance, datetime.now(UTC)
    checks = context.repository_def.asset_graph.asset_check_keys if context.repository_def else ()
    days = opened.settings.schedule.history_days
    settings_fault, notes = workspace.settings_fault, ["Every duty is done."]
    if settings_fault:
        days = None  # The faulty edit may be meant to keep more history.
    duties = {
        "close dead runs": lambda: close_dead_runs(opened, instance),
        "check the settings": lambda: check_settings(settings_fault, instance),
        "check the next wave": lambda: check_next_wave(opened, instance, now),
        "post alerts": lambda: notes.append(post_alerts(opened, instance, checks, now) or ""),
        "prune history": lambda: days and prune_runs(instance, now - timedelta(days)),
    }
    faults = [settings_fault] if settings_fault else []
    for name, duty in duties.items():
        try:
            duty()
        except Exception as error:  # One failure must not stop the other duties.
            faults.append(f"Could not {name}: {error}")
    if faults:
        raise dg.Failure("\n".join(faults))
    return dg.SkipReason(" ".join(notes).strip())


def _inbox_changes(settings: Settings) -> dg.SensorDefinition:
    # The daemon polls every 5 s. An interval of 5 s would often miss a poll, and so take 10 s.
    @dg.sensor(
        job=dispatch_job, minimum_interval_seconds=2, default_status=dg.DefaultSensorStatus.RUNNING
    )
    def inbox_changes(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> Tick:
        """Replan after a change in the inbox, in dzwp.toml or through the service."""
        if workspace.settings_fault:
            return dg.SkipReason(workspace.settings_fault)
        opened, now = workspace.opened, _now()
        mark, state = _inputs_fingerprint(opened), json.loads(context.cursor or "{}")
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
            if not runs or _is_retry_due(runs, now):
                tick = request_outdated(opened, now, tags=tags)
                state["handled"] = isinstance(tick, dg.SkipReason)
            elif runs[0].dagster_run.is_failure:
                tick = dg.SkipReason("The last run failed, and will be tried again.")
            else:
                state["handled"] = runs[0].dagster_run.is_finished
        context.update_cursor(json.dumps(state))
        return tick

    return inbox_changes


def _has_new_entries(workspace: Workspace, state: dict[str, Any], now: datetime) -> bool:
    """Say whether entries that came through the service have waited long enough for a run.

    An entry that can change a plan waits ``inbox.settle_seconds``, so that a batch is planned at
    once. Any other entry waits ``service.publish_seconds``.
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
    """Say whether the inbox holds a valid event that the ledger does not have yet."""
    with suppress(InputError, WarehouseError):
        entries = unread.entries if (unread := read_inbox(workspace, now)) else []
        return any((entry["kind"], entry["status"]) == ("event", "accepted") for entry in entries)
    return False


def _now() -> datetime:
    return datetime.now(UTC)


def _is_retry_due(runs: Sequence[dg.RunRecord], now: datetime) -> bool:
    """Say whether the latest run failed long enough ago. The pause doubles with each failure."""
    pause = min(_FIRST_RETRY_SECONDS * 2 ** (len(runs) - 1), _LONGEST_RETRY_SECONDS)
    return runs[0].dagster_run.is_failure and now.timestamp() >= (runs[0].end_time or 0) + pause


def _inputs_fingerprint(workspace: Workspace) -> str:
    """Return a digest that changes whenever a file in the inbox or dzwp.toml changes."""
    settings = (workspace.root / SETTINGS_FILE).read_bytes()
    return fingerprint(listing(workspace.inbox), settings)
