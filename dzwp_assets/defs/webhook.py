"""Posting alerts to a URL that is often a secret, and so is never logged or quoted."""

import json
import logging
import time
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import dagster as dg
import httpx

from dzwp_assets.defs.alert_bodies import body_of
from dzwp_assets.defs.alerts import alerts_since, full_text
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


class _Failure(NamedTuple):
    cause: str
    is_refusal: bool = False  # the same post would get the same answer
    pause_seconds: int = 0


def post_alerts(
    workspace: Workspace,
    instance: dg.DagsterInstance,
    checks: Iterable[dg.AssetCheckKey],
    now: datetime,
) -> str | None:
    """Post each recent alert that has not been yet. Raise afterwards if any post failed.

    One that was refused is posted again only after the URL or the format has changed.
    Return a sentence about the alerts that are being held back, if there are any.
    """
    url, style = workspace.settings.alerts.webhook, workspace.settings.alerts.format
    if not url:
        return None
    alerts, storage = alerts_since(instance, checks, now - _RECENT), instance.daemon_cursor_storage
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
        text = f"dzwp, {workspace.root.name}: {full_text(instance, alert)}"
        if not (failure := _post(url, body_of(alert | {"text": text}, style))):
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


def _post(url: str, body: dict[str, Any]) -> _Failure | None:
    for name in ("httpx", "httpcore"):  # they log each request's address
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        response = httpx.post(url, json=body, timeout=_TIMEOUT_SECONDS)
    except Exception as error:  # a malformed URL raises many kinds, whose words may quote it
        return _Failure(type(error).__name__)
    if response.is_success:
        return None
    status, asked = response.status_code, response.headers.get("Retry-After", "")
    if status < httpx.codes.INTERNAL_SERVER_ERROR and status not in (408, 429):
        return _Failure(f"HTTP {status}", is_refusal=True)
    usual = _USUAL_PAUSE_SECONDS if asked or status == httpx.codes.TOO_MANY_REQUESTS else 0
    pause = int(asked[:9]) if asked.isdecimal() else usual
    return _Failure(f"HTTP {status}", pause_seconds=min(pause, _LONGEST_PAUSE_SECONDS))
