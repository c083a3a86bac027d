"""Which orders a platform has taken out, by their status."""

import re
import unicodedata

from dzwp_assets.sources.inbox.sheets import Cell, as_text
from dzwp_assets.sources.inbox.units import plain
from dzwp_assets.workspace.settings import InboxSettings

_CANCELLED = re.compile(
    r"(^cancel$|\b(cancell?ed|cancell?ation$|void(ed)?|cancelad[oa]|anulad[oa]|annulee?|"
    r"annullat[oa]|storniert|storno|geannuleerd|anulowan[eoay]|iptal|dibatalkan|отменен\w?)\b"
    r"|^(已取消|取消|キャンセル(済み)?|취소됨?)$)"
)
_DENIED = re.compile(r"\b(not|non?|nicht|niet|nao|nie|не) ")


def is_skipped(status: Cell, settings: InboxSettings) -> bool:
    """Whether it is cancelled, as in "Canceled by shop", or is one of ``skip_statuses``."""
    text = as_text(status)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    words = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", words))
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", words)))
    found = _CANCELLED.search(words)
    if found and not any(denial.end() == found.start() for denial in _DENIED.finditer(words)):
        return True
    return plain(text) in map(plain, settings.skip_statuses)
