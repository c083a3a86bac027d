"""This module builds the web application, with its routes, its headers and its error answers."""

import logging
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dzwp_assets.service import api, api_models, board, driver
from dzwp_assets.service.access import Current, NotLoggedInError, RateLimits
from dzwp_assets.service.context import Contexts, UnavailableError
from dzwp_assets.service.pages import render
from solver import InputError
from warehouse import WarehouseError

_HEADERS = {
    # A link's token is in its address, so no page may pass its address on.
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
    "Service-Worker-Allowed": "/driver/",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; "
        "style-src 'unsafe-inline'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
}
_UNAVAILABLE = "The service cannot use its ledger just now. Nothing was recorded; try again."
_log = logging.getLogger("dzwp")


def create_app(contexts: Contexts, faults: Callable[[], list[str]] = list) -> FastAPI:
    """Build the application. ``faults`` gives what the board must say of the other processes."""
    # FastAPI's own pages of documentation would load scripts from a CDN.
    app = FastAPI(
        title="dzwp",
        version=version("dzwp"),
        docs_url=None,
        redoc_url=None,
        telemetry={"tracing": False, "logs": False},  # They would hold the links' tokens.
    )
    app.state.contexts, app.state.limits, app.state.faults = contexts, RateLimits(), faults
    for router in api.router, driver.router, board.router:
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    app.get("/", include_in_schema=False)(lambda: RedirectResponse("/board"))
    app.get("/healthz", responses={503: {"model": api_models.Refusal}})(check_health)
    app.webhooks.post("message", summary="A route or an order has changed")(_webhook)
    refusals = HTTPException, RequestValidationError, NotLoggedInError, InputError
    for kind in *refusals, UnavailableError, WarehouseError, OSError:
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(_with_headers)
    return app


def check_health(context: Current) -> dict[str, str]:
    """Say that the service is up and can read its ledger. It needs no key."""
    context.now()
    return {"status": "ok"}


def _webhook(body: api_models.Message) -> None:
    """Answer with any 2xx status. Otherwise the message is sent again."""


def _refuse(request: Request, error: Exception) -> Response:
    """Answer a program with JSON, and a person with a page."""
    if isinstance(error, NotLoggedInError):
        return render("login", 401, fault=None)
    status, detail, headers = _status_of(error)
    is_page = request.method == "GET" or request.url.path.startswith("/board")
    if is_page and request.url.path.startswith(("/board", "/driver", "/track")):
        response: Response = render("message", status, heading="Sorry", text=detail, back=None)
    else:
        response = JSONResponse({"detail": detail.encode(errors="replace").decode()}, status)
    response.headers.update(headers)
    return response


def _status_of(error: Exception) -> tuple[int, str, Any]:
    if isinstance(error, HTTPException):
        return error.status_code, error.detail, error.headers or {}
    if isinstance(error, RequestValidationError):
        return 422, "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors()), {}
    if isinstance(error, InputError):
        return 422, str(error), {}
    _log.error("%s", error)  # It may name files, which is not for whoever asked.
    return 503, _UNAVAILABLE, {"Retry-After": "5"}


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await app(scope, receive, send_with_headers)

    return wrapped
