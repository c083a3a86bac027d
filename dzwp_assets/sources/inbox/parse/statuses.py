"""Which orders a platform has taken out, by their status."""

import re
import unicodedata

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text
from dzwp_assets.sources.inbox.parse.units import plain
from dzwp_assets.workspace.settings import InboxSettings

_CANCELLED = re.compile(
    r"(^cancel$|\b(cancell?ed|cancell?ation$|void(ed)?|cancelad[oa]|anulad[oa]|annulee?|"
    r"annullat[oa]|storniert|storno|geannuleerd|anulowan[eoay]|iptal|dibatalkan|отменен\w?)\b"
    r"|^(已取消|取消|キャンセル(済み)?|취소됨?)$)"
)
_DENIED = re.compile(r"\b(not|non?|nicht|niet|nao|nie|не) ")


def is_skipped(status: Cell, settings: InboxSettings) -> bool:
    return is_cancelled(status) or plain(as_text(status)) in map(plain, settings.skip_statuses)


def is_cancelled(status: Cell) -> bool:
    """As in "Canceled by shop"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(status)).casefold()
    words = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", words))
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", words)))
    found = _CANCELLED.search(words)
    return found is not None and all(d.end() != found.start() for d in _DENIED.finditer(words))
