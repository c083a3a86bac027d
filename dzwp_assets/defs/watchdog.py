"""The sensor that looks after an unattended workspace. It starts no runs."""

from datetime import UTC, datetime, timedelta

import dagster as dg

from dzwp_assets.defs.history import prune_runs
from dzwp_assets.defs.liveness import close_dead_runs
from dzwp_assets.defs.next_wave import check_next_wave
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.settings_check import check_settings
from dzwp_assets.defs.webhook import post_alerts


@dg.sensor(minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
def watchdog(context: dg.SensorEvaluationContext, workspace: WorkspaceResource) -> dg.SkipReason:
    """Closes dead runs, checks the settings and the next wave, posts alerts and prunes history."""
    opened, instance, now = workspace.opened, context.instance, datetime.now(UTC)
    checks = context.repository_def.asset_graph.asset_check_keys if context.repository_def else ()
    days = opened.settings.schedule.history_days
    typo, notes = workspace.settings_fault, ["Every duty is done."]
    if typo:
        days = None  # the edit may be one that keeps more history
    duties = {
        "close dead runs": lambda: close_dead_runs(opened, instance),
        "check the settings": lambda: check_settings(typo, instance),
        "check the next wave": lambda: check_next_wave(opened, instance, now),
        "post alerts": lambda: notes.append(post_alerts(opened, instance, checks, now) or ""),
        "prune history": lambda: days and prune_runs(instance, now - timedelta(days)),
    }
    faults = [typo] if typo else []
    for name, duty in duties.items():
        try:
            duty()
        except Exception as error:  # which must not stop the other duties
            faults.append(f"Could not {name}: {error}")
    if faults:
        raise dg.Failure("\n".join(faults))
    return dg.SkipReason(" ".join(notes).strip())
