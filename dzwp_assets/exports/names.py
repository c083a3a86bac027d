"""File names for ids, which may hold anything."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LONGEST = 40
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def file_stems(ids: Iterable[str]) -> dict[str, str]:
    """A name for each id that is valid, and its own, on Windows, macOS and Linux.

    It is the id where that will do. Otherwise it is the id's letters and digits, then ``~`` and a
    digest of the whole id; no id that is kept has a ``~``, so the two kinds cannot meet.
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
