"""A workbook's number as its format shows it: a date, a percentage, a padded id or an amount."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.sheets import Cell, Shown, as_text, trim

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[+-]0+|.', re.IGNORECASE | re.DOTALL)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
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


def formatted(value: float, code: str, from_1904: bool = False) -> Cell:
    """Rounding is left undone: a coordinate shown to two places has the others still."""
    form = _parse(code)
    if not abs(value) < 1e15:
        return value
    if form.is_date and 0 <= value < 2e6:
        since = timedelta(milliseconds=round(value * 86_400_000))
        if form.is_elapsed or value < 1:
            return clock(since.total_seconds())
        return str(_DAY_ZERO[from_1904] + since)
    if form.is_percent:
        value = float(f"{value * 100:.15g}")
    digits = as_text(value)
    if digits.isdigit() and not form.is_percent and not re.search("[.,/\u00a0\u202f]", form.mask):
        digits = _fill(form.mask, digits.zfill(form.zeros))
    text = trim(f"{form.before}{digits}{form.after}")
    return value if text == as_text(value) else Shown(text, value)


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


@lru_cache(maxsize=1024)
def _parse(code: str) -> _Format:
    tokens = _TOKEN.findall(code)
    tokens = tokens[: [*tokens, ";"].index(";")]  # the later parts are for signs and text
    is_elapsed = any(map(_ELAPSED.fullmatch, tokens))
    is_date = is_elapsed or any(token.lower() in ("d", "m", "y", "h", "s") for token in tokens)
    shape = "" if is_date else "".join(map(_shown, tokens))
    first, last = shape.find(_DIGIT), shape.rfind(_DIGIT) + 1
    parts = (shape[:first], shape[first:last], shape[last:].lstrip(".,")) if last else ("", "", "")
    return _Format(is_date, is_elapsed, "%" in tokens, *parts, tokens.count("0"))


def _shown(token: str) -> str:
    if token.lower() in ("0", "#", "?", "@", "general"):
        return _DIGIT
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]  # [$€-407]
    if len(token) == 1:
        return token
    return {'"': token[1:-1], "\\": token[1]}.get(token[0], "")


def _fill(mask: str, digits: str) -> str:
    """From the right, as 000-000 makes 000-071 of 71."""
    text, left = "", list(digits)
    for sign in reversed(mask):
        if left:
            text = (left.pop() if sign == _DIGIT else sign) + text
    return "".join(left) + text
