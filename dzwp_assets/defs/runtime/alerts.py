"""This module turns failed runs and failed checks into alerts, and posts them to a webhook.

The webhook's URL is often a secret, so it is never logged or quoted. Ids come from other people's
files, so a chat tool must not take any of an alert's text for formatting or for a mention.
"""

import html
import json
import logging
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import dagster as dg
import httpx
from dagster._core.storage.asset_check_execution_record import AssetCheckExecutionRecordStatus

from dzwp_assets.defs.partitions import WAVES_TAG
from dzwp_assets.defs.runtime.check_results import plain_text
from dzwp_assets.workspace import Workspace
from warehouse.versions import fingerprint

# These are kept in Dagster's storage, since a sensor's own cursor is dropped when its tick fails.
_POSTED = "dzwp/posted_alerts"  # the ids of recent alerts that were posted
_REFUSED = "dzwp/refused_alerts"  # those that this webhook refused, and any pause that it asked for
_RECENT = timedelta(days=1)
_TIMEOUT_SECONDS = 5
_POSTING_SECONDS = 20  # of the minute that Dagster gives a tick
_USUAL_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 60, 3_600
_ADVICE = "check webhook and format under [alerts] in dzwp.toml"
Alert = dict[str, Any]

_EVALUATED = {AssetCheckExecutionRecordStatus.SUCCEEDED, AssetCheckExecutionRecordStatus.FAILED}
_FAILURES = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
_MOST_EVALUATIONS = 200
# Teams takes 28 kB in all, and the others count characters.
_MOST_CHARACTERS = {
    "json": 2_000,
    "slack": 4_000,
    "teams": 4_000,
    "google_chat": 4_096,
    "discord": 2_000,
}
_MOST_CARD_LINES = 60
_FENCE = "```"


class _PostFailure(NamedTuple):
    """A post failure says why the webhook did not take an alert, and whether to try again."""

    cause: str
    is_refusal: bool = False  # the same post would get the same answer
    pause_seconds: int = 0


def post_alerts(
    workspace: Workspace,
    instance: dg.DagsterInstance,
    checks: Iterable[dg.AssetCheckKey],
    now: datetime,
) -> str | None:
    """Post each alert of the last day that is not posted yet, then raise if any post failed.

    An alert that the webhook refused is posted again only after the URL or the format has changed.
    Return a sentence about the alerts that are being held back, if there are any.
    """
    url, style = workspace.settings.alerts.webhook, workspace.settings.alerts.format
    if not url:
        return None
    alerts, storage = _alerts_since(instance, checks, now - _RECENT), instance.daemon_cursor_storage
    recent, stored = {a["id"] for a in alerts}, storage.get_cursor_values({_POSTED, _REFUSED})
    posted = recent.intersection(json.loads(stored.get(_POSTED, "[]")))
    # The digest is short, so that it cannot confirm a guess at the URL.
    target, state = fingerprint(url, style)[:6], json.loads(stored.get(_REFUSED, "{}"))
    if state.get("target") != target:
        state = {"target": target, "ids": [], "paused_until": 0}
    if now.timestamp() < state["paused_until"]:
        return "The webhook has asked for a pause, so alerts are waiting."
    refused = recent.intersection(state["ids"])
    deadline, causes = time.monotonic() + _POSTING_SECONDS, {}
    for alert in alerts:
        if alert["id"] in posted | refused or time.monotonic() > deadline:
            continue
        text = f"dzwp, {workspace.root.name}: {_full_text(instance, alert)}"
        if not (failure := _post(url, webhook_body(alert | {"text": text}, style))):
            posted.add(alert["id"])
            storage.set_cursor_values({_POSTED: json.dumps(sorted(posted))})
            continue
        causes[failure.is_refusal] = failure.cause
        if failure.is_refusal:
            refused.add(alert["id"])
        state |= {"ids": sorted(refused), "paused_until": now.timestamp() + failure.pause_seconds}
        storage.set_cursor_values({_REFUSED: json.dumps(state)})
        if failure.pause_seconds:
            break
    if cause := causes.get(True):
        raise ConnectionError(f"the webhook refused an alert ({cause}); {_ADVICE}")
    if cause := causes.get(False):
        left = len(recent - posted - refused)
        raise ConnectionError(f"the webhook failed ({cause}); {left} will be tried again")
    if refused:
        return f"The webhook has refused {len(refused)} of the last day's alerts; {_ADVICE}."
    return None


def _post(url: str, body: dict[str, Any]) -> _PostFailure | None:
    for name in ("httpx", "httpcore"):  # they log each request's address
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        response = httpx.post(url, json=body, timeout=_TIMEOUT_SECONDS)
    except Exception as error:  # a malformed URL raises many kinds, whose words may quote it
        return _PostFailure(type(error).__name__)
    if response.is_success:
        return None
    status, asked = response.status_code, response.headers.get("Retry-After", "")
    if status < httpx.codes.INTERNAL_SERVER_ERROR and status not in (408, 429):
        return _PostFailure(f"HTTP {status}", is_refusal=True)
    usual = _USUAL_PAUSE_SECONDS if asked or status == httpx.codes.TOO_MANY_REQUESTS else 0
    pause = int(asked[:9]) if asked.isdecimal() else usual
    return _PostFailure(f"HTTP {status}", pause_seconds=min(pause, _LONGEST_PAUSE_SECONDS))


def _alerts_since(
    instance: dg.DagsterInstance, checks: Iterable[dg.AssetCheckKey], since: datetime
) -> list[Alert]:
    """Return the alerts since a moment, oldest first. An alert has the same id on every call."""
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
    alerts = [_run_alert(record) for record in instance.get_run_records(failed)]
    alerts += [alert for key in checks for alert in _check_alerts(instance, key, since)]
    return sorted(alerts, key=lambda alert: alert["at"])


def _full_text(instance: dg.DagsterInstance, alert: Alert) -> str:
    """Return an alert's text, with the error of a failed run.

    The error is slow to read, so it is added only when an alert is about to be posted.
    """
    if alert["kind"] == "run_failed":
        return f"{alert['text']} {_run_error(instance, alert['run_id'])}"
    return alert["text"]


def _run_alert(record: dg.RunRecord) -> Alert:
    run = record.dagster_run
    waves = run.tags.get(WAVES_TAG) or run.tags.get("dagster/partition")
    name = f"{run.job_name} for {waves}" if waves else run.job_name
    return {
        "id": run.run_id,
        "kind": "run_failed",
        "at": _iso_time(record.end_time or record.update_timestamp.timestamp()),
        "text": f"The run of {name} failed.",
        "run_id": run.run_id,
        "job": run.job_name,
        "waves": waves,
    }


def _run_error(instance: dg.DagsterInstance, run_id: str) -> str:
    for entry in instance.all_logs(run_id, _FAILURES):
        error = getattr(entry.get_dagster_event().event_specific_data, "error", None)
        # Dagster wraps what a step raises in an error that only names the step.
        return (error.cause or error).message.strip() if error else entry.message
    return ""


def _check_alerts(
    instance: dg.DagsterInstance, key: dg.AssetCheckKey, since: datetime
) -> Iterator[Alert]:
    """Yield an alert for each failure of a check, unless it repeats the previous result."""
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
                "at": _iso_time(event.timestamp),
                "text": f"The check {key.name} failed. {fault}",
                "run_id": event.run_id or None,
                "check": key.name,
                "asset": key.asset_key.to_user_string(),
            }


def _iso_time(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, UTC).isoformat(timespec="milliseconds")


def webhook_body(alert: Alert, style: str) -> dict[str, Any]:
    """Return the JSON to post for an alert, in the style that ``alerts.format`` names."""
    text, limit = alert["text"], _MOST_CHARACTERS[style]
    match style:
        case "slack":
            return {"text": html.escape(_truncate(text, limit), quote=False), "mrkdwn": False}
        case "teams":
            return _teams_card(_truncate(text, limit))
        case "google_chat":
            return {"text": _code_block(text.replace("<users/", "< users/"), limit)}
        case "discord":
            return {"content": _code_block(text, limit), "allowed_mentions": {"parse": []}}
    return alert | {"text": _truncate(text, limit)}


def _truncate(text: str, limit: int) -> str:
    """Shorten text to a limit in UTF-16 units, in which an emoji counts twice."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * limit:
        return units.decode("utf-16-le")
    return units[: 2 * (limit - 1)].decode("utf-16-le", "ignore") + "…"


def _code_block(text: str, limit: int) -> str:
    inside = _truncate(text.replace(_FENCE, "'''"), limit - 2 * (len(_FENCE) + 1))
    return f"{_FENCE}\n{inside}\n{_FENCE}"


def _teams_card(text: str) -> dict[str, Any]:
    """Return an Adaptive Card. Unlike a TextBlock, a TextRun is not Markdown."""
    blocks = [
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
        for line in text.split("\n", _MOST_CARD_LINES)
        if line
    ]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": blocks,
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}
