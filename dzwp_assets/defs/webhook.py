"""Posting alerts to a URL that is often a secret, and so is never logged or quoted."""

import json
import logging
import time
from collections.abc import Iterable
from datetime import datetime, timedelta

import dagster as dg
import httpx

from dzwp_assets.defs.alerts import Alert, alerts_since, full_text
from dzwp_assets.workspace import Workspace

# The ids of recent alerts that were posted. A sensor's own cursor is dropped when its tick fails.
_POSTED = "dzwp/posted_alerts"
_RECENT = timedelta(days=1)
_TIMEOUT_SECONDS = 5
_POSTING_SECONDS = 20  # of the minute that Dagster gives a tick
_MOST_CHARACTERS = 2_000  # chat tools refuse long messages


def post_alerts(
    workspace: Workspace,
    instance: dg.DagsterInstance,
    checks: Iterable[dg.AssetCheckKey],
    now: datetime,
) -> None:
    """Post each recent alert that has not been yet. Raises afterwards if any post failed."""
    if not (url := workspace.settings.alerts.webhook):
        return
    alerts, storage = alerts_since(instance, checks, now - _RECENT), instance.daemon_cursor_storage
    posted = set(json.loads(storage.get_cursor_values({_POSTED}).get(_POSTED, "[]")))
    posted &= {alert["id"] for alert in alerts}
    deadline, fault = time.monotonic() + _POSTING_SECONDS, None
    for alert in alerts:
        if alert["id"] in posted or time.monotonic() > deadline:
            continue
        text = f"dzwp, {workspace.root.name}: {full_text(instance, alert)}"
        if failure := _post(url, alert | {"text": text[:_MOST_CHARACTERS]}):
            fault = failure
        else:
            posted.add(alert["id"])
            storage.set_cursor_values({_POSTED: json.dumps(sorted(posted))})
    if fault:
        left = len(alerts) - len(posted)
        raise ConnectionError(f"the webhook failed ({fault}); {left} will be tried again")


def _post(url: str, alert: Alert) -> str | None:
    """Why the post failed, or None."""
    for name in ("httpx", "httpcore"):  # they log each request's address
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        response = httpx.post(url, json=alert, timeout=_TIMEOUT_SECONDS)
    except Exception as error:  # a malformed URL raises many kinds, whose words may quote it
        return type(error).__name__
    return None if response.is_success else f"HTTP {response.status_code}"
