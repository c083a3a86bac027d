"""This module keeps the outbox, in which webhooks wait until the platform has accepted them."""

import base64
import secrets
from datetime import datetime, timedelta
from typing import NamedTuple

from dzwp_assets.ledger.database import Ledger, Row

_KEPT = timedelta(days=7)
_LAST_OF_ORDER = """
SELECT type, data FROM outbox WHERE subject = ? AND type LIKE 'order.%' ORDER BY number DESC LIMIT 1
"""


class Webhook(NamedTuple):
    """A ``Webhook`` holds the platform's address for webhooks, and the secret that signs them."""

    url: str
    secret: str


def find_webhook(ledger: Ledger) -> Webhook | None:
    """Return where webhooks go, or None if none are sent."""
    return next((Webhook(**row) for row in ledger.rows("SELECT * FROM webhook")), None)


def set_webhook(ledger: Ledger, url: str, now: datetime) -> str:
    """Set the address for webhooks, and retry the failed ones. Return the secret.

    An existing secret is kept.
    """
    with ledger.writing():
        old = find_webhook(ledger)
        secret = (
            old.secret if old else f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
        )
        ledger.execute("DELETE FROM webhook")
        ledger.insert("webhook", [Webhook(url, secret)._asdict()])
        ledger.execute("UPDATE outbox SET due_at = ?, tries = 0 WHERE fault IS NOT NULL", now)
    return secret


def remove_webhook(ledger: Ledger) -> int:
    """Stop webhooks and forget their secret. Return how many had not been sent."""
    with ledger.writing():
        unsent = ledger.value("SELECT count(*) FROM outbox WHERE due_at NOT NULL OR fault NOT NULL")
        ledger.execute("DELETE FROM webhook")
        ledger.execute("DELETE FROM outbox")
    return unsent


def add_message(ledger: Ledger, type_: str, subject: str, data: Row, now: datetime) -> None:
    """Add a webhook to the outbox, unless it only repeats the last one about the same order."""
    if type_.startswith("order.") and ledger.rows(_LAST_OF_ORDER, subject) == [
        {"type": type_, "data": data}
    ]:
        return
    message = {
        "id": f"msg_{secrets.token_hex(12)}",
        "type": type_,
        "subject": subject,
        "data": data,
    }
    day = (data["wave"] or now.isoformat())[:10]
    ledger.insert("outbox", [message | {"day": day, "created_at": now, "due_at": now}])


def due_messages(ledger: Ledger, now: datetime, most: int) -> list[Row]:
    """Return the oldest webhooks that are to be tried now."""
    sql = "SELECT * FROM outbox INDEXED BY due_webhooks WHERE due_at <= ? ORDER BY number LIMIT ?"
    return ledger.rows(sql, now, most)


def note_try(ledger: Ledger, number: int, fault: str | None, due_at: datetime | None) -> None:
    """Note why a try failed, if it did, and when the next is due, if there is one."""
    sql = "UPDATE outbox SET tries = tries + 1, fault = ?, due_at = ? WHERE number = ?"
    ledger.execute(sql, fault, due_at, number)


def webhook_faults(ledger: Ledger) -> list[str]:
    """Return a sentence on the webhooks that are being retried, and one on those given up."""
    sql = """
        SELECT due_at IS NULL AS is_given_up, count(*) AS count, max(number), fault
        FROM outbox INDEXED BY failed_webhooks WHERE fault IS NOT NULL GROUP BY 1
    """
    fates = "will be tried again", "were given up; `dzwp webhook set URL` sends them again"
    return [
        f"Webhooks that failed and {fates[row['is_given_up']]}: {row['count']:,} ({row['fault']})."
        for row in ledger.rows(sql)
    ]


def drop_sent(ledger: Ledger, now: datetime) -> None:
    """Delete the webhooks that were sent, once they are a week old."""
    sql = "DELETE FROM outbox WHERE due_at IS NULL AND fault IS NULL AND created_at < ?"
    ledger.execute(sql, now - _KEPT)
