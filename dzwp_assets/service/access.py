"""This module checks keys, links and sessions, and limits the rate and the size of requests."""

import hashlib
import hmac
import json
import math
import threading
import time
from typing import Annotated, Any
from urllib.parse import parse_qs

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import ImmutableMultiDict
from starlette.requests import ClientDisconnect

from dzwp_assets.ledger.credentials import Credential, Kind, find
from dzwp_assets.ledger.requests import RequestId
from dzwp_assets.service.context import Context

MOST_BYTES, MOST_ROWS, MOST_FORM_BYTES = 2_000_000, 1_000, 100_000
SESSION_COOKIE = "dzwp_session"
# For each key or link: requests a second, and how many may come at once. None is for refusals.
RATES = {
    Kind.API: (100, 300),
    Kind.SESSION: (10, 100),
    Kind.DRIVER: (5, 100),
    Kind.CUSTOMER: (2, 30),
    None: (5, 100),
}
_MOST_BUCKETS = 100_000
_LONGEST_KEY = 255
_BEARER = HTTPBearer(auto_error=False, description="A key from `dzwp key add NAME`.")

Form = ImmutableMultiDict[str, str]


class NotLoggedInError(Exception):
    """This error means that the board was requested without a valid session."""


class RateLimits:
    """The limits keep a token bucket for each key and link, and for each address's refusals."""

    def __init__(self) -> None:
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, kind: Kind | None, owner: str) -> None:
        """Count a request, and refuse it if it is one too many."""
        (rate, burst), now = RATES[kind], time.monotonic()
        with self._lock:
            if len(self._buckets) > _MOST_BUCKETS:
                self._buckets.clear()
            left, then = self._buckets.get(owner, (burst, now))
            left = min(left + rate * (now - then), burst)
            self._buckets[owner] = left - (left >= 1), now
        if left < 1:
            wait = {"Retry-After": str(math.ceil((1 - left) / rate))}
            raise HTTPException(429, f"over the limit of {rate} requests a second", wait)


async def _context(request: Request) -> Context:
    return request.app.state.contexts.current()


Current = Annotated[Context, Depends(_context)]


def admit(request: Request, context: Context, token: str, kind: Kind) -> Credential | None:
    """Return what a token stands for, if it is valid and of this kind. It counts toward a limit."""
    found, limits = find(context.ledger, token, context.now()), request.app.state.limits
    if not found or found.kind is not kind:
        limits.spend(None, request.client.host if request.client else "")
        return None
    limits.spend(Kind.SESSION if kind is Kind.BOARD else kind, found.digest)
    return found


def _api_key(
    request: Request,
    context: Current,
    given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
) -> Credential:
    if key := admit(request, context, given.credentials if given else "", Kind.API):
        return key
    message = "give a valid API key, as `Authorization: Bearer KEY`"
    raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})


def _driver(request: Request, context: Current, token: str) -> str:
    if link := admit(request, context, token, Kind.DRIVER):
        return link.holder
    raise HTTPException(404, "This link is not valid any more. Ask the dispatcher for a new one.")


def _order(request: Request, context: Current, token: str) -> str:
    if link := admit(request, context, token, Kind.CUSTOMER):
        return link.holder
    raise HTTPException(404, "This link is not valid any more.")


def _session(request: Request, context: Current) -> Credential:
    if session := admit(request, context, request.cookies.get(SESSION_COOKIE, ""), Kind.SESSION):
        return session
    raise NotLoggedInError


ApiKey = Annotated[Credential, Depends(_api_key)]
DriverId = Annotated[str, Depends(_driver)]
OrderId = Annotated[str, Depends(_order)]
Session = Annotated[Credential, Depends(_session)]


async def read_body(request: Request, most: int) -> bytes:
    """Read a request's body, and refuse it as soon as it is known to be too large."""
    too_large = HTTPException(413, f"the body is over the limit of {most:,} bytes")
    body = bytearray()
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut off") from None
    return bytes(body)


async def read_json(request: Request) -> Any:
    """Read a request's body as JSON."""
    body = await read_body(request, MOST_BYTES)
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise HTTPException(400, f"the body is not valid JSON: {error}") from None


async def read_form(request: Request) -> Form:
    """Read a form that one of the service's own pages has sent."""
    if request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise HTTPException(403, "This form came from another site.")
    text = (await read_body(request, MOST_FORM_BYTES)).decode(errors="replace")
    return Form([(name, value) for name, values in parse_qs(text).items() for value in values])


def form_token(request: Request) -> str:
    """Return the session's CSRF token, which each of the board's forms must carry."""
    return hmac.new(request.cookies[SESSION_COOKIE].encode(), b"form", "sha256").hexdigest()


async def _board_form(request: Request, _: Session) -> Form:
    form = await read_form(request)
    if not hmac.compare_digest(form.get("csrf", "").encode(), form_token(request).encode()):
        raise HTTPException(403, "This form is from another session. Load the board again.")
    return form


BoardForm = Annotated[Form, Depends(_board_form)]


def request_id(sender: str, key: str | None, asked: Any) -> RequestId | None:
    """Identify a request that has an idempotency key. ``asked`` is what it asks for, as JSON."""
    if key is None:
        return None
    if not 0 < len(key) <= _LONGEST_KEY:
        raise HTTPException(400, f"an Idempotency-Key has 1 to {_LONGEST_KEY} characters")
    digest = hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()
    return RequestId(sender, key, digest)
