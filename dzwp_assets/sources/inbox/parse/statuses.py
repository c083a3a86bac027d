"""This module finds the orders that must not go out, by their statuses and their dates."""

import re
import unicodedata
from collections.abc import Mapping
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text
from dzwp_assets.sources.inbox.parse.columns import JOINT, YES
from dzwp_assets.sources.inbox.parse.units import plain
from dzwp_assets.workspace.settings import InboxSettings

_CANCELLED = re.compile(
    r"(^cancel$|\b(cancell?ed|cancell?ation$|void(ed)?|cancelad[oa]|anulad[oa]|annulee?|"
    r"annullat[oa]|storniert|storno|geannuleerd|anulowan[eoay]|iptal|dibatalkan|отменен\w?)\b"
    r"|^(已取消|取消|キャンセル(済み)?|취소됨?)$)"
)
_DENIED = re.compile(r"\b(not|non?|nicht|niet|nao|nie|не) ")
# Whole statuses only, as "partially refunded" and "payment completed" still go out.
_REFUNDED = re.compile(
    r"(wc |order |payment |fully |full )?(refund(ed)?|charged ?back|restocked|reembolsad[oa]|"
    r"remboursee?|rimborsat[oa]|(ruck|zuruck)?erstattet|terugbetaald)( in full)?"
)
_DELIVERED = re.compile(
    r"(wc |order |delivery |already |successfully )?(delivered|completed?|fulfill?ed|"
    r"entregad[oa]|entregue|livree?|consegnat[oa]|zugestellt|geliefert|abgeschlossen|bezorgd|"
    r"afgeleverd|completad[oa]|доставлен\w?)( successfully| late| on time| (to|by|at|on) .*)?"
)
# Databases write "never" as a date of zeros, or as the first day that they know.
_DATE = re.compile(r"(?!0000|0001|1970-01-01|1899-12-3|1900-01-0|0?1.0?1.19[07]0)(?=.*[1-9]).{5,}")
_STATUSES = ("status", "payment_status", "fulfilment_status")
STATUS_COLUMNS = (*_STATUSES, "cancelled_at", "delivered_at")


class Ending(StrEnum):
    """An ending is a status that a shop may also give an order after dzwp has delivered it."""

    DELIVERED = "delivered"
    REFUNDED = "refunded"  # or cancelled on a date


class TakenOut(NamedTuple):
    """A ``TakenOut`` says why an order does not go out."""

    status: str  # in the record: "cancelled" or "withdrawn"
    reason: str
    label: str  # by which the notes count it
    ending: Ending | None = None


def taken_out(cells: Mapping[str, Cell], settings: InboxSettings) -> TakenOut | None:
    """Return why an order does not go out, given its cells of ``STATUS_COLUMNS``, or None."""
    stated = [
        (column, text)
        for column in _STATUSES
        for text in as_text(cells.get(column, "")).split(JOINT)
        if text
    ]

    def because(column: str, text: str, status: str, ending: Ending | None = None) -> TakenOut:
        reason = f"its {column.replace('_', ' ')} is {text!r:.60}"
        return TakenOut(status, reason, repr(text), ending)

    for column, text in stated:
        if is_cancelled(text):
            return because(
                column, text, "cancelled", None if column == "status" else Ending.REFUNDED
            )
    for column, text in stated:
        if _REFUNDED.fullmatch(words_of(text)):
            return because(column, text, "cancelled", Ending.REFUNDED)
    if _is_set(cells.get("cancelled_at", "")):
        label = "with a cancellation date"
        return TakenOut("cancelled", "it has a cancellation date", label, Ending.REFUNDED)
    for column, text in stated:
        if column != "payment_status" and _DELIVERED.fullmatch(words_of(text)):
            return because(column, text, "withdrawn", Ending.DELIVERED)
    if _is_set(cells.get("delivered_at", "")):
        label = "already delivered"
        return TakenOut("withdrawn", "its row says that it was delivered", label, Ending.DELIVERED)
    skipped = (because(c, text, "withdrawn") for c, text in stated if is_skipped(text, settings))
    return next(skipped, None)


def is_skipped(status: Cell, settings: InboxSettings) -> bool:
    """Return whether a status means cancelled, or is listed in ``skip_statuses``."""
    return is_cancelled(status) or plain(as_text(status)) in map(plain, settings.skip_statuses)


def is_cancelled(status: Cell) -> bool:
    """Return whether a status means cancelled, as "Canceled by shop" does."""
    words = words_of(status)
    found = _CANCELLED.search(words)
    return found is not None and all(d.end() != found.start() for d in _DENIED.finditer(words))


@lru_cache(maxsize=4096)
def words_of(cell: Cell) -> str:
    """Return a cell's words in lower case, without accents, and with spaces between them."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(cell)).casefold()
    words = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", words))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", words)))


def _is_set(cell: Cell) -> bool:
    texts = as_text(cell).split(JOINT)
    return any(text.casefold() in YES or _DATE.fullmatch(text) for text in texts)
