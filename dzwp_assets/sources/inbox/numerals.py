"""Numbers as people write them: either decimal mark, grouped digits, money and percent."""

import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d\d)*([, ']\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?", re.ASCII),
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_MONEY = r"[$€£¥₹]|USD|EUR|GBP|CAD|AUD|CHF"
_UNITS = {
    "pay": re.compile(rf"^({_MONEY}) ?| ?({_MONEY})$"),
    "bonus": re.compile(r" ?%$"),
    "service_minutes": (_MINUTES := re.compile(r" ?(min|mins|minutes)$")),
    "max_minutes": _MINUTES,
}
_COMPASS = {"lat": {"N": 1, "S": -1}, "lng": {"E": 1, "W": -1}}


def readings(text: str, column: str) -> dict[str, float]:
    """The value of ``text`` under each decimal mark that makes it a number."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text, sign = text.removeprefix("'"), 1
    if column in _COMPASS:
        if text[-1:] in _COMPASS[column] and text[0] != "-":
            text, sign = text[:-1], _COMPASS[column][text[-1]]
        text = text.rstrip(" °")
    elif column in _UNITS:
        text = _UNITS[column].sub("", text)
    values = {}
    plain = _PLAIN.fullmatch(text)
    for mark, other in (".,", ",."):
        if plain and other not in text:
            values[mark] = sign * float(text.replace(",", "."))
        elif column not in _COMPASS and _GROUPED[mark].fullmatch(text):
            values[mark] = float(re.sub(f"[{other} ']", "", text).replace(",", "."))
    return values


def shown_marks(numbers: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {mark for values in numbers if len(values) == 1 for mark in values}
