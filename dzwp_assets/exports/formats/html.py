"""This module renders HTML pages that need no other file and no network, and names their files."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from dzwp_assets.exports.text.phrases import counted, km_basis
from warehouse.maps.streets import CREDIT
from warehouse.style import palette

# Only a page that has this is ever deleted.
MARK = '<meta name="generator" content="dzwp export">'

_LONGEST = 40
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def page(template: str, **values: Any) -> bytes:
    """Render the template of this name with these values, as UTF-8."""
    return TEMPLATES.get_template(f"{template}.html").render(values).encode()


def driver_pages(
    folder: str, template: str, drivers: Mapping[str, Mapping[str, Any]], **shared: Any
) -> dict[str, bytes]:
    """Render a page from each driver's values, and return the pages by file name."""
    return {
        f"{folder}/{stem}.html": page(template, driver_id=id_, **drivers[id_], **shared)
        for id_, stem in file_stems(drivers).items()
    }


def _shown(value: Any, style: str = ",.2f") -> str:
    return "—" if value is None else format(value, style)


@pass_context
def _amount(page: Context, amount: Any) -> str:
    return _shown(amount, f"z,.{page['decimals']}f")


@pass_context
def _money(page: Context, amount: Any) -> str:
    return _amount(page, amount) + (f"\u00a0{page['currency']}" if page["currency"] else "")


@pass_context
def _unrounded(page: Context, amount: float) -> str:
    """Show money that is yet to be rounded, with all the decimals that it has."""
    needed = len(f"{amount:.8f}".partition(".")[2].rstrip("0"))
    return f"{amount:,.{max(needed, page['decimals'])}f}"


@pass_context
def _local(page: Context, moment: datetime, day: date | None = None) -> str:
    """Show a local time to the nearest minute, with its date unless that date is ``day``."""
    local = (moment + timedelta(seconds=30)).astimezone(page["timezone"])
    return f"{local:%H:%M}" if local.date() == day else f"{local:%Y-%m-%d %H:%M}"


def _plain(value: float) -> str:
    return f"{value:,.10g}"


def _long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def _clock(wave: str, day: object = None) -> str:
    """Show a wave's local start, with its date unless that date is ``day``."""
    return wave[11:] if wave[:10] == str(day) else wave.replace("T", " ")


TEMPLATES = Environment(
    loader=PackageLoader("dzwp_assets.exports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.filters.update(
    shown=_shown,
    plain=_plain,
    counted=counted,
    clock=_clock,
    long_date=_long_date,
    money=_money,
    local=_local,
    amount=_amount,
    unrounded=_unrounded,
)
TEMPLATES.globals.update(mark=MARK, palette=palette, km_basis=km_basis, credit=CREDIT)


def file_stems(ids: Iterable[str]) -> dict[str, str]:
    """Return a distinct file name for each id, which is valid on Windows, macOS and Linux.

    The name is the id itself where possible. Otherwise it is the id's letters and digits, then
    ``~`` and a digest of the whole id. An id that is kept has no ``~``, so the two kinds of name
    cannot clash.
    """
    folded = {id_: unicodedata.normalize("NFKC", id_).upper().casefold() for id_ in ids}
    lookalikes = Counter(folded.values())
    stems = {}
    for id_, key in folded.items():
        stem = re.sub(r"[^\w-]+", "_", id_).strip("-_")[:_LONGEST]
        if stem != id_ or lookalikes[key] > 1 or _DEVICE.fullmatch(key):
            stem = f"{stem or 'id'}~{hashlib.sha256(id_.encode()).hexdigest()[:12]}"
        stems[id_] = stem
    return stems
