"""This module makes requests idempotent: a repeat gets the first answer, and changes nothing."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from dzwp_assets.ledger.database import Ledger
from solver import InputError

_KEPT = timedelta(days=7)


class ReusedKeyError(InputError):
    """This error means that an idempotency key was used again for a different request."""


class RequestId(NamedTuple):
    """A request's id is its sender, its idempotency key, and a digest of what it asks."""

    sender: str
    key: str
    digest: str


def once(ledger: Ledger, request: RequestId | None, now: datetime, act: Callable[[], Any]) -> Any:
    """Act and store the answer in one transaction, unless the request has been answered before."""
    with ledger.writing():
        if request is None:
            return act()
        sql = "SELECT digest, answer FROM requests WHERE sender = ? AND key = ?"
        for earlier in ledger.rows(sql, request.sender, request.key):
            if earlier["digest"] != request.digest:
                raise ReusedKeyError("this Idempotency-Key was used for another request")
            return earlier["answer"][0]
        answer = act()
        ledger.insert("requests", [request._asdict() | {"answer": [answer], "received_at": now}])
        return answer


def revise_answer(ledger: Ledger, request: RequestId, answer: Any) -> None:
    """Store a fuller answer to a request that has been acted on."""
    sql = "UPDATE requests SET answer = ? WHERE sender = ? AND key = ?"
    ledger.execute(sql, [answer], request.sender, request.key)


def drop_old_requests(ledger: Ledger, now: datetime) -> None:
    """Forget the requests that are a week old."""
    ledger.execute("DELETE FROM requests WHERE received_at < ?", now - _KEPT)
