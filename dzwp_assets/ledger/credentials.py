"""This module stores keys, sessions and links: random tokens that expire and can be revoked."""

import hashlib
import secrets
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from dzwp_assets.ledger.database import Ledger, Row

_VALID = "revoked_at IS NULL AND expires_at > ?"
_COLUMNS = "digest, kind, holder, expires_at"


class Kind(StrEnum):
    """A token's kind says what its holder may do."""

    API = "api"
    BOARD = "board"  # a dispatcher's key, with which they log in
    SESSION = "session"  # its holder is the digest of that key
    DRIVER = "driver"
    CUSTOMER = "customer"


_LINKS = Kind.DRIVER, Kind.CUSTOMER


class Credential(NamedTuple):
    """A credential describes a valid token, without the token itself."""

    digest: str
    kind: Kind
    holder: str
    expires_at: datetime


def issue(ledger: Ledger, kind: Kind, holder: str, now: datetime, lifetime: timedelta) -> str:
    """Make a new token. Unless it is a link, only its digest is stored."""
    token = secrets.token_urlsafe(24) if kind in _LINKS else f"dzwp_{secrets.token_urlsafe(32)}"
    row = {"digest": _digest(token), "kind": kind, "holder": holder, "created_at": now}
    kept = {"token": token if kind in _LINKS else None, "expires_at": now + lifetime}
    ledger.insert("credentials", [row | kept])
    return token


def link_token(ledger: Ledger, kind: Kind, holder: str, now: datetime, lifetime: timedelta) -> str:
    """Return a holder's link, or a new one if it has less than a quarter of its lifetime left."""
    sql = f"""
        SELECT token FROM credentials WHERE holder = ? AND kind = ? AND {_VALID}
        ORDER BY expires_at DESC LIMIT 1
    """
    values = holder, kind, now + lifetime / 4
    if token := ledger.value(sql, *values):
        return token
    with ledger.writing():
        return ledger.value(sql, *values) or issue(ledger, kind, holder, now, lifetime)


def find(ledger: Ledger, token: str, now: datetime) -> Credential | None:
    """Return what a token stands for, if it is valid. A session stands for its key."""
    found = _by_digest(ledger, _digest(token), now)
    if found and found.kind is Kind.SESSION:
        key = _by_digest(ledger, found.holder, now)
        return key and found._replace(holder=key.holder)
    return found


def revoke(ledger: Ledger, kind: Kind, holder: str, now: datetime) -> int:
    """Revoke a holder's valid tokens of one kind, and return how many there were."""
    sql = f"UPDATE credentials SET revoked_at = ? WHERE holder = ? AND kind = ? AND {_VALID}"
    with ledger.writing():
        return len(ledger.rows(f"{sql} RETURNING 1", now, holder, kind, now))


def end_session(ledger: Ledger, session: Credential) -> None:
    """Make a session invalid."""
    ledger.execute("DELETE FROM credentials WHERE digest = ?", session.digest)


def valid_keys(ledger: Ledger, now: datetime) -> list[Row]:
    """Return the ``holder``, ``kind`` and ``expires_at`` of each valid key, by name."""
    sql = f"SELECT {_COLUMNS} FROM credentials WHERE kind IN (?, ?) AND {_VALID} ORDER BY holder"
    return ledger.rows(sql, Kind.API, Kind.BOARD, now)


def drop_expired(ledger: Ledger, now: datetime) -> None:
    """Delete the tokens that have expired."""
    ledger.execute("DELETE FROM credentials WHERE expires_at <= ?", now)


def _by_digest(ledger: Ledger, digest: str, now: datetime) -> Credential | None:
    rows = ledger.rows(
        f"SELECT {_COLUMNS} FROM credentials WHERE digest = ? AND {_VALID}", digest, now
    )
    return Credential(**rows[0])._replace(kind=Kind(rows[0]["kind"])) if rows else None


def _digest(token: str) -> str:
    """Hash a token. It is random and long, so it needs neither a salt nor a slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
