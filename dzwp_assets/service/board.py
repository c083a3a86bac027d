"""This module serves the dispatcher's board and its login."""

import secrets
from datetime import timedelta
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from dzwp_assets.ledger import credentials
from dzwp_assets.ledger.credentials import Kind
from dzwp_assets.ledger.entries import BY_BOARD
from dzwp_assets.ledger.requests import once
from dzwp_assets.service.access import (
    SESSION_COOKIE,
    BoardForm,
    Current,
    Form,
    Session,
    admit,
    form_token,
    read_form,
    request_id,
)
from dzwp_assets.service.board_actions import BREAKS, act
from dzwp_assets.service.board_view import board_page, board_version
from dzwp_assets.service.driver import Day
from dzwp_assets.service.links import base_url
from dzwp_assets.service.pages import live_page, page, render
from dzwp_assets.service.photos import PhotoNumber, photo_response
from dzwp_assets.sources.inbox.parse.ids import clean_id
from solver import InputError

_SESSION = timedelta(hours=12)

router = APIRouter(prefix="/board", include_in_schema=False)


@router.get("/login")
def show_login() -> Response:
    """Ask for a dispatcher's key."""
    return render("login", fault=None)


@router.post("/login")
def log_in(
    request: Request, context: Current, form: Annotated[Form, Depends(read_form)]
) -> Response:
    """Trade a dispatcher's key for a session."""
    if not (key := admit(request, context, form.get("key", "").strip(), Kind.BOARD)):
        return render("login", 401, fault="That is not a valid key for the board.")
    token = credentials.issue(context.ledger, Kind.SESSION, key.digest, context.now(), _SESSION)
    response = RedirectResponse("/board", 303)
    is_secure = request.url.scheme == "https" or base_url(context.workspace).startswith(
        f"https://{request.url.netloc}"
    )
    response.set_cookie(
        SESSION_COOKIE, token, path="/board", secure=is_secure, httponly=True, samesite="lax"
    )
    return response


@router.post("/logout")
def log_out(context: Current, session: Session, _: BoardForm) -> Response:
    """End the session."""
    credentials.end_session(context.ledger, session)
    return RedirectResponse("/board/login", 303)


@router.get("")
def show_board(
    request: Request, context: Current, session: Session, day: Day = None, wave: str | None = None
) -> Response:
    """Show a day, and one of its waves."""
    state, own = request.app.state, {"csrf": form_token(request), "dispatcher": session.holder}
    faults = [*filter(None, [state.contexts.fault]), *state.faults()]
    version = f"{board_version(context)}-{len(faults)}"
    return live_page(
        request, context, "board", version, lambda: board_page(context, day, wave, faults) | own
    )


@router.post("/actions")
def post_action(context: Current, session: Session, form: BoardForm) -> Response:
    """Show an action's effect. Once that is confirmed, take the action, and only once."""
    ledger, back = context.ledger, _back(form)
    try:
        with context.writing(BY_BOARD, session.holder) as now:
            if "confirm" in form:
                request = request_id(f"board {session.holder}", form["confirm"], form.multi_items())
                lines = once(ledger, request, now, lambda: act(context, form, now))
            else:
                with ledger.trying():
                    lines = act(context, form, now)
    except InputError as error:
        fault = f"Nothing has changed: {error}."
        return render("message", 422, heading="That cannot be done", text=fault, back=back)
    breaks = [("breaks_limits", "yes")] * any(line.startswith(BREAKS) for line in lines)
    fields = [*form.multi_items(), *breaks, ("confirm", secrets.token_hex(8))]
    return page(
        context,
        "action",
        lines=lines,
        fields=fields,
        is_done="confirm" in form,
        breaks=breaks,
        back=back,
    )


@router.post("/link")
def post_link(context: Current, _: Session, form: BoardForm) -> Response:
    """Show a driver's link to copy. If asked, revoke their old links first."""
    if not (driver_id := clean_id(form.get("driver_id", ""))[:200]):
        return render(
            "message", 422, heading="Whose link?", text="Give a driver's id.", back=_back(form)
        )
    if is_new := "revoke" in form:
        credentials.revoke(context.ledger, Kind.DRIVER, driver_id, context.now())
    is_known = context.ledger.value("SELECT 1 FROM sign_ups WHERE driver_id = ?", driver_id)
    values = {"link": context.driver_link(driver_id), "is_new": is_new, "is_known": is_known}
    return render("link", driver_id=driver_id, csrf=form["csrf"], back=_back(form), **values)


@router.get("/photos/{number}")
def show_photo(context: Current, _: Session, number: PhotoNumber) -> Response:
    """Show a driver's photo of a stop."""
    return photo_response(context.ledger, number)


def _back(form: Form) -> str:
    return f"/board?wave={quote(form['wave'], errors='replace')}" if "wave" in form else "/board"
