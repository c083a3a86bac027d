"""This module renders the live pages, with the filters and the drawings of the exported ones."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, PackageLoader

from dzwp_assets.exports.formats.html import TEMPLATES
from dzwp_assets.ledger.database import Row
from dzwp_assets.service.context import Context
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from warehouse.currencies import decimals_of

_LOADERS = [PackageLoader("dzwp_assets.service"), PackageLoader("dzwp_assets.exports")]
_TEMPLATES = TEMPLATES.overlay(loader=ChoiceLoader(_LOADERS))


def render(template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    """Answer with a page."""
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(values), status)


def page(context: Context, template: str, /, **values: Any) -> HTMLResponse:
    """Answer with a page that shows times or money."""
    settings = context.settings
    currency = settings.dispatch.currency or LedgerSource(context.ledger, settings).currency
    clock = {"timezone": settings.calendar.tzinfo, "today": context.today(), "now": context.now()}
    money = {"currency": currency, "decimals": decimals_of(currency)}
    return render(template, 200, **clock | money | values)


def live_page(
    request: Request, context: Context, template: str, version: str, values: Callable[[], Row]
) -> Response:
    """Answer with a page that asks for itself again, or with 304 if it has this version."""
    tag = f'"{version}"'
    # A proxy that compresses may weaken the tag, or add to it.
    if version in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers={"ETag": tag})
    response = page(context, template, version=tag, **values())
    response.headers["ETag"] = tag
    return response
