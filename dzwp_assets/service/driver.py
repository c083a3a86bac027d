"""This module serves the driver's pages and the customer's tracking page."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Annotated

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response
from pydantic import ValidationError

from dzwp_assets.dispatch.progress import progress_of
from dzwp_assets.exports.days import DispatchDays
from dzwp_assets.exports.drivers.explanations import explanations, in_drivers_words
from dzwp_assets.exports.drivers.notice import drivers_notice
from dzwp_assets.exports.pay import statement_values
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_DRIVER
from dzwp_assets.ledger.orders import State, find_state
from dzwp_assets.ledger.pay import totals
from dzwp_assets.ledger.requests import once
from dzwp_assets.service.access import Current, DriverId, OrderId, read_json, request_id
from dzwp_assets.service.context import Context
from dzwp_assets.service.driver_view import driver_page, page_version
from dzwp_assets.service.pages import live_page, page
from dzwp_assets.service.photos import clean_photo
from dzwp_assets.service.posting import with_places
from dzwp_assets.service.taps import Tap, apply_tap
from solver.errors import explain
from warehouse.sql.queries import reading
from warehouse.versions import fingerprint

_WEEK = timedelta(weeks=1)
_KEPT_OFFLINE = timedelta(hours=3)  # past midnight

Day = Annotated[date | None, Query(ge=date(2000, 1, 1), le=date(2999, 1, 1))]

router = APIRouter(include_in_schema=False)


@router.get("/driver/{token}")
def show_driver(request: Request, context: Current, driver_id: DriverId, token: str) -> Response:
    """Show a driver their waves."""
    version = page_version(context, driver_id)
    response = live_page(
        request,
        context,
        "driver",
        version,
        lambda: driver_page(context, driver_id) | {"token": token},
    )
    midnight = datetime.combine(
        context.today() + timedelta(1), time(), context.settings.calendar.tzinfo
    )
    # The phone keeps a copy for when it has no signal, but not customers' details for another day.
    response.headers["Keep-Seconds"] = (
        f"{(midnight + _KEPT_OFFLINE - context.now()).total_seconds():.0f}"
    )
    return response


async def _tap(request: Request, _: DriverId) -> Tap:
    try:
        return Tap.model_validate(body := await read_json(request))
    except ValidationError as error:
        raise HTTPException(422, "; ".join(explain(error, body, {"photo"}))) from None


@router.post("/driver/{token}/taps")
def post_tap(
    context: Current,
    driver_id: DriverId,
    tap: Annotated[Tap, Depends(_tap)],
    idempotency_key: Annotated[str | None, Header()] = None,
) -> Row:
    """Record what a driver did, once however often it is sent. Return what to tell them."""
    asked = tap.model_dump(exclude={"age_seconds", "photo"})
    request = request_id(f"driver {driver_id}", idempotency_key, asked)
    photo = clean_photo(tap.photo) if tap.photo else None
    with context.writing(BY_DRIVER, driver_id) as now:
        answer = once(
            context.ledger, request, now, lambda: apply_tap(context, driver_id, tap, photo, now)
        )
    return {"message": _signed_up(with_places(context, answer)["results"][0]) if answer else None}


@router.get("/driver/{token}/why")
def show_why(context: Current, driver_id: DriverId, token: str, day: Day = None) -> Response:
    """Explain a driver's sign-ups of one day, and how work is shared out."""
    day = day or context.today()
    with _dispatch_days(context, day, day) as days:
        own = explanations(days).get(driver_id, []) if days else []
        notice = drivers_notice(days) if days and len(days.zone_waves) else {}
    links = {"day": day, "earlier": day - timedelta(1), "later": day + timedelta(1)}
    return page(context, "why", token=token, explanations=own, notice=notice, **links)


@router.get("/driver/{token}/statement")
def show_statement(context: Current, driver_id: DriverId, token: str, day: Day = None) -> Response:
    """Show a driver's statement for the week that has this day."""
    first = (day := day or context.today()) - timedelta(day.weekday())
    last = first + _WEEK - timedelta(1)
    with _dispatch_days(context, first, last) as days:
        values = statement_values(days, driver_id) if days else None
    owed = totals(context.ledger, "day BETWEEN ? AND ? AND driver_id = ?", first, last, driver_id)
    links = {
        "token": token,
        "earlier": first - _WEEK,
        "later": first + _WEEK,
        "driver_id": driver_id,
    }
    links |= {"first": first, "last": last, "owed_now": owed.get(driver_id, 0)}
    return page(context, "live_statement" if values else "no_statement", **(values or {}) | links)


@router.get("/track/{token}")
def show_order(request: Request, context: Current, order_id: OrderId) -> Response:
    """Show a customer their order's state and time, and nothing of its driver or of other stops."""
    if not (state := find_state(context.ledger, order_id)):
        raise HTTPException(404, "This link is not valid any more.")
    now, expected_at, is_under_way = context.now(), None, False
    if state.state is State.PLANNED and state.wave_starts_at and state.driver_id:
        own = progress_of(context.ledger, state.wave_starts_at, state.driver_id)[state.driver_id]
        planned = (visit.planned_at for visit in own.left if visit.attempt.order_id == order_id)
        expected_at = max(next(planned, now) + own.delay(now), now)
        is_under_way = own.has_started
    values: Row = {"state": state.state, "expected_at": expected_at, "is_under_way": is_under_way}
    values |= {"order_id": order_id, "closed_at": state.closed_at}
    version = fingerprint(state.state, is_under_way, f"{expected_at or now:%d %H:%M}")
    return live_page(request, context, "track", version, lambda: values)


@contextmanager
def _dispatch_days(context: Context, first: date, last: date) -> Iterator[DispatchDays | None]:
    """Yield some days as the warehouse has them, or None if nothing has been published yet."""
    if not context.workspace.store.database.exists():
        yield None
        return
    with reading(context.workspace.store.database) as connection:
        yield DispatchDays(connection, first, last, context.now(), context.settings.calendar)


def _signed_up(result: Row) -> str:
    if result["place"] is None:
        return (
            f"You are signed up, but cannot be called. {in_drivers_words(result['reason'] or '?')}"
        )
    need = "need you" if result["needed"] else "do not need you yet"
    return f"You are signed up, as number {result['place']} in the queue. The orders so far {need}."
