"""This module defines the API, which takes orders, sign-ups and events, and reports on them."""

from collections import defaultdict
from datetime import date, timedelta
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response

from dzwp_assets.dispatch.progress import Progress, progress_of
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_API, closed_through
from dzwp_assets.ledger.pay import route_lines, statement_of
from dzwp_assets.ledger.requests import once, revise_answer
from dzwp_assets.service import api_models as models
from dzwp_assets.service.access import MOST_BYTES, MOST_ROWS, ApiKey, Current, read_json, request_id
from dzwp_assets.service.event_queue import EventQueue, Posted
from dzwp_assets.service.photos import PhotoNumber, photo_response, photos_of
from dzwp_assets.service.posting import read_posted, record_posted, with_places
from dzwp_assets.sources.inbox.parse.columns import EVENT, ORDER, SIGN_UP, Kind
from dzwp_assets.sources.inbox.parse.ids import clean_id

_MOST_DAYS = 62
_EVENTS = EventQueue()
_ORDER = """
SELECT o.*, file, sheet, "row", received_at FROM orders o JOIN entries USING (entry)
WHERE order_id = ?
"""
_WAVES = """
SELECT starts_at, wave FROM plans WHERE scenario = 'base' AND is_current AND wave >= ? AND wave < ?
ORDER BY starts_at
"""
_REFUSALS = {
    400: "The body is not a JSON array of objects, or a header is bad.",
    401: "The key is missing or not valid.",
    404: "There is no such thing.",
    413: f"The body is over {MOST_BYTES:,} bytes or {MOST_ROWS:,} rows.",
    422: "A parameter is bad.",
    429: "Too many requests. `Retry-After` says how long to wait.",
    503: "The ledger cannot be used for now. Try again.",
}
_NOTHING_STORED = "Every row was rejected, or the `Idempotency-Key` was used for another request."

router = APIRouter(
    prefix="/v1",
    responses={
        code: {"model": models.Refusal, "description": text} for code, text in _REFUSALS.items()
    },
)


async def _rows(request: Request, _: ApiKey) -> list[Row]:
    rows = await read_json(request)
    if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        raise HTTPException(400, "the body should be a JSON array of objects")
    if len(rows) > MOST_ROWS:
        raise HTTPException(413, f"{len(rows):,} rows are over the limit of {MOST_ROWS:,}")
    return rows


def _add_posting(path: str, kind: Kind, summary: str) -> None:
    def post(
        context: Current,
        key: ApiKey,
        rows: Annotated[list[Row], Depends(_rows)],
        response: Response,
        idempotency_key: Annotated[str | None, Header(description="Makes a retry safe.")] = None,
    ) -> Row:
        request = request_id(f"key {key.holder}", idempotency_key, [path, rows])
        contents = read_posted(context, kind, rows, BY_API)
        if kind is EVENT:
            answer = _EVENTS.record(context, Posted(key.holder, request, len(rows), contents))
        else:
            with context.writing(BY_API, key.holder) as now:
                act = partial(record_posted, context, kind, len(rows), contents, now)
                answer = once(context.ledger, request, now, act)
        # Selection is slow beside a transaction, so it comes after.
        if kind is SIGN_UP and (placed := with_places(context, answer)) != answer:
            answer = placed
            if request:
                revise_answer(context.ledger, request, answer)
        response.status_code = 422 if answer["rejected"] and not answer["accepted"] else 200
        return answer

    router.post(
        path,
        name=f"post_{path.strip('/').replace('-', '_')}",
        summary=summary,
        description="Each object is a row of a table. The good rows are on disk before the answer.",
        response_model=models.Results,
        response_model_exclude_unset=True,
        responses={422: {"model": models.Results | models.Refusal, "description": _NOTHING_STORED}},
        openapi_extra=models.rows_body(kind),
    )(post)


_add_posting("/orders", ORDER, "Add or change orders")
_add_posting("/sign-ups", SIGN_UP, "Add or change sign-ups, and get their places in the queue")
_add_posting("/events", EVENT, "Record events")


@router.get("/orders/{id:path}", response_model=models.OrderState)
def get_order(context: Current, _: ApiKey, id: str) -> Row:
    """Say where an order is. With daily numbers, the id begins with its day and a slash."""
    if not (rows := context.ledger.rows(_ORDER, order_id := clean_id(id))):
        raise HTTPException(404, f"no order {order_id!r} has been received")
    photos = [f"/v1/photos/{number}" for number in photos_of(context.ledger, [order_id])[order_id]]
    return rows[0] | {"tracking_link": context.tracking_link(order_id), "photos": photos}


@router.get("/routes", response_model=list[models.DriverRoute])
def get_routes(
    context: Current,
    _: ApiKey,
    day: Annotated[date | None, Query(description="Default: today and later.")] = None,
    wave: Annotated[str | None, Query(description="Such as 2027-03-02T08:00.")] = None,
    zone: str | None = None,
    driver_id: str | None = None,
) -> list[Row]:
    """List the routes that have stops, by wave and driver."""
    now, chosen = context.now(), wave.replace(" ", "T") if wave else str(day or "")
    span = (chosen, f"{chosen}~") if chosen else (context.today(), "~")
    return [
        _route(own) | {"locked": own.locks_at <= now}
        for row in context.ledger.rows(_WAVES, *span)
        for own in progress_of(context.ledger, row["starts_at"], driver_id).values()
        if own.visits and zone in (None, own.route.zone)
    ]


@router.get("/statements", response_model=list[models.Statement])
def get_statements(
    context: Current,
    _: ApiKey,
    first: Annotated[date | None, Query(alias="from", description="Default: as `to`.")] = None,
    last: Annotated[date | None, Query(alias="to", description="Default: today.")] = None,
    driver_id: str | None = None,
) -> list[Row]:
    """Give each driver's statement for up to 62 days."""
    last = last or max(first or date.min, context.today())
    if not 0 <= (span := (last - (first or last)).days) < _MOST_DAYS:
        raise HTTPException(422, f"`from` should be 0 to {_MOST_DAYS - 1} days before `to`")
    lines: dict[str, list[Row]] = defaultdict(list)
    for day in (last - timedelta(back) for back in range(span, -1, -1)):
        amounts, others = statement_of(context.ledger, day, driver_id)
        for line in *route_lines(amounts), *others:
            lines[line["driver_id"]].append(line | {"day": day})
    is_closed = last <= (closed_through(context.ledger) or date.min)
    return [
        {"driver_id": id_, "total": sum(line["amount"] for line in own)}
        | {"is_closed": is_closed, "lines": own}
        for id_, own in sorted(lines.items())
    ]


@router.get("/driver-link", response_model=models.DriverLink)
def get_driver_link(
    context: Current, _: ApiKey, driver_id: Annotated[str, Query(max_length=200)]
) -> Row:
    """Give a driver's link. A new driver can sign up through it."""
    if not (driver_id := clean_id(driver_id)):
        raise HTTPException(422, "driver_id is blank")
    return {"driver_link": context.driver_link(driver_id)}


@router.get(
    "/photos/{number}", response_class=Response, responses={200: {"content": {"image/jpeg": {}}}}
)
def get_photo(context: Current, _: ApiKey, number: PhotoNumber) -> Response:
    """Give a driver's photo of a stop."""
    return photo_response(context.ledger, number)


def _route(own: Progress) -> dict[str, Any]:
    route = own.route
    stops = [
        {"order_id": a.order_id, "lat": a.order.lat, "lng": a.order.lng, "planned_at": planned_at}
        | {"outcome": a.outcome, "at": a.at}
        for a, planned_at in own.visits
    ]
    return {name: getattr(route, name) for name in ("wave", "zone", "driver_id", "leaves_at")} | {
        "accepted": own.has_accepted,
        "started": own.has_started,
        "ends_at": route.itinerary.ends_at,
        "km": sum(trip.itinerary.km for trip in own.trips),
        "order_ids": [stop["order_id"] for stop in stops],
        "stops": stops,
    }
