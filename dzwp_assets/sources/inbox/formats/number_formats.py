"""This module applies a workbook's number formats, such as dates, percentages and padded ids."""

import operator
import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.sheets import Cell, Shown, as_text, trim

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[+-]0+|.', re.IGNORECASE | re.DOTALL)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_CONDITION = re.compile(r"\[?(<=|>=|<>|!=|<|>|=) ?(-?\d*\.?\d+(?:e[+-]?\d+)?)\]?", re.IGNORECASE)
_COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge},
    **{">": operator.gt, "<>": operator.ne, "!=": operator.ne},
}
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_PLACEHOLDERS = ("0", "#", "?")
_DIGIT = "\0"  # where a digit goes, in a mask
_DAY_ZERO = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}


class _Format(NamedTuple):
    is_date: bool
    is_elapsed: bool
    is_percent: bool
    before: str
    mask: str  # from the first digit to the last
    after: str
    zeros: int  # the digits that are always shown
    divisor: int  # 0.0, shows thousands, and 0\.00 hundredths
    condition: str  # such as [>=1000], if this section of the format has one


def formatted(value: float, code: str, from_1904: bool = False) -> Cell:
    """Return a number as the format ``code`` shows it, but without rounding.

    A coordinate that is shown with two decimals therefore keeps all its decimals.
    """
    form = _section(value, code)
    if not abs(value) < 1e15:
        return value
    if form.is_date and 0 <= value < 2e6:
        since = timedelta(seconds=round(value * 86_400))
        if form.is_elapsed or value < 1:
            return clock(since.total_seconds())
        return str(_DAY_ZERO[from_1904] + since)
    if form.is_percent or form.divisor != 1:
        value = float(f"{value * (100 if form.is_percent else 1) / form.divisor:.15g}")
    digits = as_text(value)
    if digits.isdigit() and not form.is_percent and not re.search("[.,/\u00a0\u202f]", form.mask):
        digits = _fill(form.mask, digits.zfill(form.zeros))
    text = trim(f"{form.before}{digits}{form.after}")
    return value if text == as_text(value) else Shown(text, value)


def clock(seconds: float) -> str:
    """Return a number of seconds as HH:MM:SS. The hours may exceed 24."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def iso_time(text: str) -> str:
    """Return a date, time or duration that a workbook stores in ISO 8601, to the second."""
    if span := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = map(float, span.groups("0"))
        seconds += ((days * 24 + hours) * 60 + minutes) * 60
        # A duration of over a year is a date whose format shows only its time.
        return str(formatted(seconds / 86_400, "d" if seconds > 366 * 86_400 else "[h]"))
    if ":" not in text:
        return text
    try:
        dated = text if text[4:5] == "-" else f"1899-12-30T{text.removeprefix('T')}"
        moment = datetime.fromisoformat(dated) + timedelta(seconds=0.5)
    except (ValueError, OverflowError):
        return text
    moment = moment.replace(microsecond=0)
    return str(moment.time() if moment.year < 1900 else moment)


def meets(value: float, condition: str) -> bool:
    """Return whether a value meets a format's condition, such as >=1000."""
    found = _CONDITION.fullmatch(condition)
    return bool(found and _COMPARISONS[found[1]](value, float(found[2])))


def _section(value: float, code: str) -> _Format:
    """Return the section of a format that shows this value."""
    sections = _sections(code)
    if len(sections) == 1 and not sections[0].condition:
        return sections[0]
    # Without conditions, the sections are for numbers above zero, below zero, and the rest.
    usual = [">0", "<0", ""] if len(sections) == 3 else [">=0", ""]
    for section, default in zip(sections, usual, strict=False):
        if not (condition := section.condition or default) or meets(value, condition):
            return section
    return _parse([])


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Format]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    # A later section with @ is for text, so it is left out.
    return [_parse(tokens) for n, tokens in enumerate(sections[:3]) if not (n and "@" in tokens)]


def _parse(tokens: list[str]) -> _Format:
    is_elapsed = any(map(_ELAPSED.fullmatch, tokens))
    is_date = is_elapsed or any(token.lower() in ("d", "m", "y", "h", "s") for token in tokens)
    shape = "" if is_date else "".join(map(_shown, tokens))
    first, last = shape.find(_DIGIT), shape.rfind(_DIGIT) + 1
    parts = (shape[:first], shape[first:last], shape[last:].lstrip(".,")) if last else ("", "", "")
    condition = next(filter(_CONDITION.fullmatch, tokens), "")
    divisor = 1 if is_date else _divisor(tokens)
    return _Format(
        is_date, is_elapsed, "%" in tokens, *parts, tokens.count("0"), divisor, condition
    )


def _divisor(tokens: list[str]) -> int:
    """Return what a format divides by: 1,000 for each comma that ends its digits."""
    shape = "".join(
        "0"
        if token in _PLACEHOLDERS
        else token
        if token in (",", ".")
        else "p"
        if _shown(token) == "."
        else "x"
        for token in tokens
    )
    commas = sum(map(len, re.findall(r"(?<=[0.]),+(?![,0])", shape)))
    # A point that is only text puts the last digits of a whole number behind it.
    point = re.fullmatch(r"x*[0,]+p(0+),*x*", shape)
    return int(10 ** (3 * commas + (len(point[1]) if point else 0)))


def _shown(token: str) -> str:
    if token.lower() in ("0", "#", "?", "@", "general"):
        return _DIGIT
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]  # [$€-407]
    if len(token) == 1:
        return token
    return {'"': token[1:-1], "\\": token[1]}.get(token[0], "")


def _fill(mask: str, digits: str) -> str:
    """Put digits into a mask from the right, so that 000-000 and 000071 give 000-071."""
    text, left = "", list(digits)
    for sign in reversed(mask):
        if left:
            text = (left.pop() if sign == _DIGIT else sign) + text
    return "".join(left) + text
