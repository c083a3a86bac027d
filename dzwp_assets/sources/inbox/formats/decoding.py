"""This module decodes text files. A file does not state its code page, so several may fit."""

import codecs
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

from charset_normalizer import from_bytes

from dzwp_assets.sources.inbox.formats.sheets import UnreadableError
from dzwp_assets.sources.inbox.rules import Rules

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "cp950"),
]
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")


class Decoded(NamedTuple):
    """A ``Decoded`` holds a file's text, and the code pages that the file may be in."""

    text: str
    code_pages: tuple[str, ...] = ()  # the one used, then the others; empty if it is certain

    def readings(self, cell: str) -> list[str]:
        """Return a cell's distinct texts under the possible code pages, the likeliest first."""
        if cell.isascii() or not self.code_pages:
            return [cell]
        raw = cell.encode(self.code_pages[0], "replace")
        found = [cell]
        for code_page in self.code_pages[1:]:
            with suppress(UnicodeError):
                found.append(raw.decode(code_page))
        return list(dict.fromkeys(found))


def decode(raw: bytes, rules: Rules) -> Decoded:
    """Decode a file's bytes as Unicode, or else in the set encoding or the likeliest code page.

    Unicode is tried before the setting ``encoding``, so that one inbox can hold both kinds of file.
    """
    if marked := _marked_encoding(raw):
        return _decode_as(raw, marked)
    with suppress(UnicodeError):
        return Decoded(raw.decode("utf-8"))
    if rules.settings.encoding:
        return _decode_as(raw, rules.settings.encoding)
    if _is_mostly_utf8(raw):
        # An address may have been cut in mid-letter. An id with a lost letter is refused later.
        return Decoded(raw.decode("utf-8", "replace"))
    if code_pages := _likely_code_pages(raw, rules):
        return Decoded(raw.decode(code_pages[0]), (*code_pages, "utf-8"))
    raise UnreadableError(
        f"its encoding is not known; save it as UTF-8, or {rules.remedy('encoding')}"
    )


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if abs(even - odd) > len(raw[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(raw: bytes, encoding: str) -> Decoded:
    try:
        return Decoded(raw.decode(encoding))
    except LookupError:
        raise UnreadableError(f"there is no encoding {encoding!r}; cp1252 is one") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise UnreadableError(f"line {line} is not {encoding} text: {error.reason}") from None


def _is_mostly_utf8(raw: bytes) -> bool:
    """Return whether most runs of non-ASCII bytes are valid UTF-8, as is rare in a code page."""
    runs = set(re.findall(rb"[\x80-\xff]+", raw))
    return 2 * sum("\ufffd" not in run.decode("utf-8", "replace") for run in runs) > len(runs)


def _likely_code_pages(raw: bytes, rules: Rules) -> list[str]:
    """Return the code pages that decode the most zone names, preferring those with sound words."""
    names = [zone.name.casefold() for zone in rules.zones if not zone.name.isascii()]
    words = b" ".join(list(dict.fromkeys(_FOREIGN_WORD.findall(raw)))[:500])
    ranks = {}
    for code_page in _CODE_PAGES:
        with suppress(UnicodeError):
            text = raw.decode(code_page).casefold()
            ranks[code_page] = -sum(name in text for name in names), _is_garbled(words, code_page)
    return [code_page for code_page, rank in ranks.items() if rank == min(ranks.values())]


def _is_garbled(words: bytes, code_page: str) -> bool:
    # On a few names charset-normalizer alone lets "Mьller" pass for "Müller".
    for word in re.findall(r"[^\W\d_]+", words.decode(code_page, "replace")):
        if len({"LATIN" in unicodedata.name(letter, "") for letter in word}) > 1:
            return True
    return not from_bytes(words, cp_isolation=[code_page], threshold=0.5, enable_fallback=False)
