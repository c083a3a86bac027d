"""This module defines the API's bodies. Their docstrings are the descriptions in OpenAPI."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from dzwp_assets.service.access import MOST_ROWS
from dzwp_assets.sources.inbox.parse.cells import NUMBER_COLUMNS
from dzwp_assets.sources.inbox.parse.columns import EVENT, MARKERS, ORDER, SIGN_UP, Kind

_WAVE = "2027-03-02T08:00"
_EXAMPLES = {
    ORDER: {"order_id": "A17", "wave": _WAVE, "lat": 34.08, "lng": -118.28, "size": 12},
    SIGN_UP: {"driver_id": "d01", "wave": _WAVE, "zone": "north", "capacity": 200},
    EVENT: {"order_id": "A17", "status": "delivered", "at": "2027-03-02T08:21:05-08:00"},
}


class _Body(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Refusal(_Body):
    """A refusal says why a request was not carried out."""

    detail: str


class RowResult(_Body):
    """A row's result says what became of one posted object."""

    row: int
    """Its place in the request, from 1."""
    id: str | None
    status: Literal["accepted", "rejected", "cancelled", "withdrawn", "merged"]
    """A rejected row is not stored. An order is cancelled or withdrawn by its own status."""
    reason: str | None
    """Why it is rejected, an event does not count as it stands, or a driver is not needed."""
    entry: int | None = None
    """Its number in the ledger."""
    is_new: bool | None = None
    """False if the ledger had the same row already."""
    wave: str | None = None
    zone: str | None = None
    tracking_link: str | None = None
    """Of an order: the page for its customer."""
    driver_link: str | None = None
    """Of a sign-up: the driver's own page."""
    place: int | None = None
    """Of a sign-up: its place in the queue, from 1. It is null if the driver cannot be called."""
    needed: bool | None = None
    """Of a sign-up: whether the orders so far need it. The plan has the last word."""


class Results(_Body):
    """The answer has a result for each posted object, in the same order."""

    accepted: int
    rejected: int
    results: list[RowResult]
    notes: list[str]
    """Which keys were not used, and what was assumed or converted."""


class OrderState(_Body):
    """An order's state has the fields of the warehouse's view `order_states`."""

    order_id: str
    state: str
    """waiting, planned, delivered, failed, undeliverable, rejected, withdrawn or cancelled."""
    reason: str | None
    zone: str | None
    wave: str | None
    driver_id: str | None
    file: str
    sheet: str | None
    row: int | None
    received_at: datetime
    changed_too_late: bool
    tracking_link: str
    photos: list[str]
    """The paths of the photos that drivers took for it."""


class Stop(_Body):
    """A stop is one order on a route, with its planned time and any outcome."""

    order_id: str
    lat: float
    lng: float
    planned_at: datetime
    outcome: Literal["delivered", "failed"] | None
    at: datetime | None


class DriverRoute(_Body):
    """A route is one driver's work in one wave, as it stands now."""

    wave: str
    zone: str
    driver_id: str
    locked: bool
    """Until the wave is locked, it may be planned again."""
    accepted: bool
    started: bool
    leaves_at: datetime
    ends_at: datetime | None
    km: float
    order_ids: list[str]
    stops: list[Stop]


class PayLine(_Body):
    """A pay line is an amount that a driver is owed, as in the warehouse's table `pay_lines`."""

    day: date
    wave: str | None
    zone: str | None
    item: str
    basis: str
    orders: int
    quantity: float
    rate: float
    amount: Decimal
    currency: str | None
    order_id: str | None
    reason: str | None


class Statement(_Body):
    """A statement is what a driver is owed for some days. Amounts are text, to keep them exact."""

    driver_id: str
    total: Decimal
    is_closed: bool
    lines: list[PayLine]


class DriverLink(_Body):
    """A driver's link is the private address of their page."""

    driver_link: str


class Message(_Body):
    """A message is a webhook's body. Its headers follow the Standard Webhooks specification."""

    type: Literal[
        "route.issued", "route.changed", "route.removed",
        "order.planned", "order.delivered", "order.failed", "order.cancelled", "order.unserved",
    ]  # fmt: skip
    timestamp: datetime
    """When it happened."""
    sequence: int
    """Rises with each message. A retry can come after a later message."""
    data: dict[str, Any]
    """A route's revision with its `driver_link`, or an order's state with its `tracking_link`."""


def rows_body(kind: Kind) -> dict[str, Any]:
    """Return the OpenAPI description of a body of rows.

    The values have no schema, because the rules for tables validate them.
    """
    columns = [name for name in (*kind.required, *kind.optional) if name not in MARKERS]
    properties = {
        name: {"description": f"{'A number' if name in NUMBER_COLUMNS else 'Text'}, as in a table."}
        for name in columns
    }
    items = {"type": "object", "properties": properties}
    schema = {"type": "array", "items": items, "maxItems": MOST_ROWS}
    content = {"application/json": {"schema": schema, "example": [_EXAMPLES[kind]]}}
    return {"requestBody": {"required": True, "content": content}}
