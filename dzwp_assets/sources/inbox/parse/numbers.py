"""This module parses numbers with either decimal mark, grouped digits or a compass point."""

import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d\d)*([, ']\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?", re.ASCII),
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_COMPASS = {"lat": {"N": 1, "S": -1}, "lng": {"E": 1, "W": -1}}
_WKT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+?)? ?\)", re.IGNORECASE)
_DEGREES = r"([+\-\u2212]?\d+(?:{mark}\d+)?(?: ?°)?(?: ?[NSEW])?)"
_PAIRS = [
    re.compile(rf"[(\[]? ?{_DEGREES.format(mark=mark)}{gap}{_DEGREES.format(mark=mark)} ?[)\]]?")
    for mark, gap in ((r"\.", "(?: ?[,;/|] ?| )"), (",", "(?: ?[;/|] ?|,? )"))
]


def readings(text: str, column: str) -> dict[str, float]:
    """Return the value of ``text`` under each decimal mark that makes it a number."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text, sign = text.removeprefix("'"), 1
    if column in _COMPASS:
        if text[-1:] in _COMPASS[column] and text[0] != "-":
            text, sign = text[:-1], _COMPASS[column][text[-1]]
        text = text.rstrip(" °")
    values = {}
    plain = _PLAIN.fullmatch(text)
    for mark, other in (".,", ",."):
        if plain and other not in text:
            values[mark] = sign * float(text.replace(",", "."))
        elif column not in _COMPASS and _GROUPED[mark].fullmatch(text):
            values[mark] = float(re.sub(f"[{other} ']", "", text).replace(",", "."))
    return values


def split_point(text: str, lng_first: bool) -> tuple[str, str] | None:
    """Return the lat and the lng that one cell holds, or None. In WKT the lng is always first."""
    text = " ".join(text[:200].split())
    if point := _WKT.fullmatch(text):
        return point[2], point[1]
    if re.fullmatch(r"-?\d+,\d+", text):  # one number, with a decimal comma
        return None
    for pair in filter(None, (pattern.fullmatch(text) for pattern in _PAIRS)):
        swap = pair[1][-1] in "EW" or (lng_first and pair[1][-1] not in "NS")
        return (pair[2], pair[1]) if swap else (pair[1], pair[2])
    return None


def shown_marks(numbers: Iterable[dict[str, float]]) -> set[str]:
    """Return the decimal marks of the numbers that can be read in only one way."""
    return {mark for values in numbers if len(values) == 1 for mark in values}
