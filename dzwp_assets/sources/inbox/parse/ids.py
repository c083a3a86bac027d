"""This module normalises ids, so that ids which look the same are equal."""

import re
import unicodedata

# Letters and marks that show nothing, beside Unicode's controls and formatting characters.
_BLANK = re.compile("[\u034f\u115f\u1160\u180b-\u180f\u2800\ufe00-\ufe0f\U000e0100-\U000e01ef]")


def clean_id(text: str) -> str:
    """Return an id in Unicode NFC, with plain spaces and hyphens and no invisible characters."""
    if not (text.isascii() and text.isprintable()):
        text = _BLANK.sub("", unicodedata.normalize("NFKD", text)).replace("\u2010", "-")
        seen = (c for c in text if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf"))
        text = unicodedata.normalize("NFC", "".join(seen))
    return " ".join(text.split())
