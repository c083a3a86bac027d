"""This module sends the outbox's webhooks, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import time
from datetime import datetime, timedelta
from typing import NamedTuple

import httpx

from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.outbox import Webhook, due_messages, find_webhook, note_try
from dzwp_assets.retry_after import retry_after_seconds
from dzwp_assets.service.context import Context

TIMEOUT_SECONDS = 15
_BATCH = 50
_PAUSES = (5, 30, 120, 600, 1_800, 3_600)  # seconds after each try; the last repeats
_MOST_TRIES = 77  # about three days


class _Failure(NamedTuple):
    fault: str
    pause_seconds: float = 0.0
    is_final: bool = False


def send_due(context: Context, client: httpx.Client) -> float:
    """Send some of the webhooks that are due. Return how many seconds to wait before more."""
    ledger, now = context.ledger, context.now()
    if not ((webhook := find_webhook(ledger)) and (messages := due_messages(ledger, now, _BATCH))):
        return 0.25
    with ledger.writing():  # Any new links are then stored together.
        bodies = [_body(context, message) for message in messages]
    tried: list[tuple[Row, _Failure | None]] = []
    for message, body in zip(messages, bodies, strict=True):
        tried.append((message, failure := _post(client, webhook, message["id"], body)))
        if failure:
            break
    with ledger.writing():
        for message, own in tried:
            note_try(
                ledger, message["number"], own and own.fault, own and _next_try(message, own, now)
            )
    # A receiver that is down or busy is not sent the whole outbox at once.
    return max(failure.pause_seconds, 1.0) if failure else 0.0


def _body(context: Context, message: Row) -> bytes:
    """Return a webhook's body. Its link is added now, so that a retry never has a revoked one."""
    data = dict(message["data"])
    if message["type"].startswith("route."):
        data["driver_link"] = context.driver_link(data["driver_id"])
    else:
        data["tracking_link"] = context.tracking_link(data["order_id"])
    when = {"timestamp": message["created_at"].isoformat(), "sequence": message["number"]}
    return json.dumps({"type": message["type"], **when, "data": data}).encode()


def _post(client: httpx.Client, webhook: Webhook, id_: str, body: bytes) -> _Failure | None:
    key, sent_at = base64.b64decode(webhook.secret.removeprefix("whsec_")), int(time.time())
    signature = base64.b64encode(hmac.digest(key, f"{id_}.{sent_at}.".encode() + body, "sha256"))
    headers = {"content-type": "application/json", "webhook-id": id_}
    headers |= {"webhook-timestamp": str(sent_at), "webhook-signature": f"v1,{signature.decode()}"}
    try:
        response = client.post(webhook.url, content=body, headers=headers)
    except httpx.HTTPError as error:
        return _Failure(type(error).__name__)  # Its words may quote the address.
    if response.is_success:
        return None
    asked = min(retry_after_seconds(response.headers) or 0.0, _PAUSES[-1])
    return _Failure(f"HTTP {response.status_code}", asked, response.status_code == httpx.codes.GONE)


def _next_try(message: Row, failure: _Failure, now: datetime) -> datetime | None:
    if failure.is_final or message["tries"] + 1 >= _MOST_TRIES:
        return None
    pause = _PAUSES[min(message["tries"], len(_PAUSES) - 1)]
    return now + timedelta(seconds=max(pause, failure.pause_seconds))
