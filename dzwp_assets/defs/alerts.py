"""Failed runs and failed checks, as messages."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import dagster as dg
from dagster._core.storage.asset_check_execution_record import AssetCheckExecutionRecordStatus

from dzwp_assets.defs.faults import plain_text
from dzwp_assets.defs.partitions import WAVES_TAG

Alert = dict[str, Any]

_EVALUATED = {AssetCheckExecutionRecordStatus.SUCCEEDED, AssetCheckExecutionRecordStatus.FAILED}
_FAILURES = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
_MOST_EVALUATIONS = 200


def alerts_since(
    instance: dg.DagsterInstance, checks: Iterable[dg.AssetCheckKey], since: datetime
) -> list[Alert]:
    """Oldest first. Each has the same id every time."""
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
    alerts = [_of_run(record) for record in instance.get_run_records(failed)]
    alerts += [alert for key in checks for alert in _of_check(instance, key, since)]
    return sorted(alerts, key=lambda alert: alert["at"])


def full_text(instance: dg.DagsterInstance, alert: Alert) -> str:
    """With a run's error, which is too slow to read for alerts that were posted already."""
    if alert["kind"] == "run_failed":
        return f"{alert['text']} {_cause(instance, alert['run_id'])}"
    return alert["text"]


def _of_run(record: dg.RunRecord) -> Alert:
    run = record.dagster_run
    waves = run.tags.get(WAVES_TAG) or run.tags.get("dagster/partition")
    name = f"{run.job_name} for {waves}" if waves else run.job_name
    return {
        "id": run.run_id,
        "kind": "run_failed",
        "at": _moment(record.end_time or record.update_timestamp.timestamp()),
        "text": f"The run of {name} failed.",
        "run_id": run.run_id,
        "job": run.job_name,
        "waves": waves,
    }


def _cause(instance: dg.DagsterInstance, run_id: str) -> str:
    for entry in instance.all_logs(run_id, _FAILURES):
        error = getattr(entry.get_dagster_event().event_specific_data, "error", None)
        # Dagster wraps what a step raises in an error that only names the step.
        return (error.cause or error).message.strip() if error else entry.message
    return ""


def _of_check(
    instance: dg.DagsterInstance, key: dg.AssetCheckKey, since: datetime
) -> Iterator[Alert]:
    """A check that fails again with the same words is no news."""
    history = instance.event_log_storage.get_asset_check_execution_history(
        key, _MOST_EVALUATIONS, status=_EVALUATED
    )
    events = [record.event for record in reversed(history) if record.event]
    results = [event.get_dagster_event().asset_check_evaluation_data for event in events]
    faults = [None if result.passed else plain_text(result) for result in results]
    # What came before a history that was cut short is unknown, and was posted in its time.
    before = faults[0] if len(history) == _MOST_EVALUATIONS else None
    for event, fault, last in zip(events, faults, [before, *faults], strict=False):
        if fault not in (None, last) and event.timestamp > since.timestamp():
            yield {
                "id": f"{key.name}@{event.timestamp}",
                "kind": "check_failed",
                "at": _moment(event.timestamp),
                "text": f"The check {key.name} failed. {fault}",
                "run_id": event.run_id or None,
                "check": key.name,
                "asset": key.asset_key.to_user_string(),
            }


def _moment(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, UTC).isoformat(timespec="milliseconds")
