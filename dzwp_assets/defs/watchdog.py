"""The sensor that looks after an unattended workspace. It starts no runs."""

import json
import time
from datetime import UTC, datetime, timedelta

import dagster as dg

from dzwp_assets.defs.alerts import alerts_since, full_text
from dzwp_assets.defs.history import prune_runs
from dzwp_assets.defs.liveness import close_dead_runs
from dzwp_assets.defs.next_wave import check_next_wave
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.webhook import post
from dzwp_assets.workspace import Workspace

_ALERTS_LAST = timedelta(days=1)
_POSTING_SECONDS = 20  # of the minute that Dagster gives a tick
_MOST_CHARACTERS = 2_000  # chat tools refuse long messages


@dg.sensor(minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
def watchdog(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> dg.SkipReason:
    """Closes dead runs, checks that the next wave is planned, posts alerts and prunes history."""
    opened, instance, now = workspace.opened, context.instance, datetime.now(UTC)
    duties = {
        "close dead runs": lambda: close_dead_runs(opened, instance),
        "check the next wave": lambda: check_next_wave(opened, instance, now),
        "post alerts": lambda: _post_alerts(opened, context, now),
        "prune history": lambda: _prune(opened, instance, now),
    }
    notes = []
    for name, duty in duties.items():
        try:
            notes.append(duty())
        except Exception as error:  # a failed tick would drop the cursor, and the other duties
            context.log.exception(f"Could not {name}.")
            notes.append(f"Could not {name}: {error}")
    return dg.SkipReason(" ".join(filter(None, notes)) or "Nothing to report.")


def _post_alerts(workspace: Workspace, context: dg.SensorEvaluationContext, now: datetime) -> str:
    """The cursor lists the recent alerts that have been posted."""
    if not (url := workspace.settings.alerts.webhook):
        return ""
    checks = context.repository_def.asset_graph.asset_check_keys if context.repository_def else ()
    alerts = alerts_since(context.instance, checks, now - _ALERTS_LAST)
    posted = {alert["id"] for alert in alerts} & set(json.loads(context.cursor or "[]"))
    due = [alert for alert in alerts if alert["id"] not in posted]
    deadline, fault = time.monotonic() + _POSTING_SECONDS, None
    for alert in due:
        if time.monotonic() > deadline:
            break
        text = f"dzwp, {workspace.root.name}: {full_text(context.instance, alert)}"
        if failure := post(url, alert | {"text": text[:_MOST_CHARACTERS]}):
            fault = failure
        else:
            posted.add(alert["id"])
    context.update_cursor(json.dumps(sorted(posted)))
    note = f"Alerts posted: {sum(alert['id'] in posted for alert in due)} of {len(due)}."
    if fault:
        note += f" The webhook failed ({fault}), and will be tried again."
    return note if due else ""


def _prune(workspace: Workspace, instance: dg.DagsterInstance, now: datetime) -> str:
    days = workspace.settings.schedule.history_days
    pruned = prune_runs(instance, now - timedelta(days)) if days else 0
    return f"Runs pruned: {pruned}." if pruned else ""
