"""This module parses delivery windows and other clock times as people write them."""

import re
import unicodedata
from datetime import timedelta

_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.h])(?P<minute>[0-5]\d)?(?::(?P<second>[0-5]\d))?)?"
    r" ?(?:(?P<half>[ap])\.?m?\.?|(?P<unit>h|hrs|uhr))?"
)
_END = r"\d\d?(?:[:.h]\d\d(?::\d\d)?|h|\d\d)? ?(?:[ap]\.?m?\.?|h|hrs|uhr)?|noon"
_TO = r"(?:[-~\u2010-\u2015]|to|until|till|and|bis)"
_SPAN = re.compile(rf"(?:(?:from|between) )?(?:(\S*\d{{4}}\S*)[ t])??({_END}) ?{_TO} ?({_END})")
_DATED_SPAN = re.compile(rf"(.*\d:\d\d\S*(?: [ap]m)?)(?: {_TO} |/(?=\d{{4}}))(.*\d{{4}}.*)")
_OPEN_START = re.compile(r"(?:before|by|until|till|bis|<=?|-) ?(.+)")
_OPEN_END = re.compile(r"(?:after|from|ab|>=?) ?(.+)|(.+?) ?[-+]")
_ANY_TIME = re.compile(r"any ?(time)?|all day|asap")
_TWELVE_HOUR = re.compile(r"(?:[1-9]|1[0-2])(?:[:.][0-5]\d)?")
HALF_DAY = timedelta(hours=12)
_EARLIEST_MORNING = timedelta(hours=6)


def lacks_half(text: str) -> bool:
    """Return whether a clock time may be either am or pm: 3:00 may, and 03:00 may not."""
    return bool(_TWELVE_HOUR.fullmatch(text))


def likely_clock(text: str) -> timedelta | None:
    """Return a clock time as ``read_clock`` does, but with 1:00 to 5:59 in the afternoon."""
    clock = read_clock(text)
    return clock + HALF_DAY if clock and lacks_half(text) and clock < _EARLIEST_MORNING else clock


def read_clock(text: str) -> timedelta | None:
    """Return a clock time as the time since midnight, or None if the text is no clock time.

    A bare number is not read, because it might be hours or minutes.
    """
    found = _CLOCK.fullmatch(_plain(text).replace("noon", "12:00"))
    if not found or not (found["minute"] or found["half"] or found["unit"] or found["mark"] == "h"):
        return None
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found["half"] == "p")
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    return clock if clock <= timedelta(days=1) else None


def split_window(text: str) -> tuple[str, str] | None:
    """Return a window's start and end, with "" for an open end, or None if it is no window."""
    text = _plain(text)
    if _ANY_TIME.fullmatch(text):
        return "", ""
    if span := _SPAN.fullmatch(text):
        day, start, end = span[1], _as_clock(span[2]), _as_clock(span[3])
        if (half := re.search(r"[ap](?=\.?m?\.?$)", end)) and not re.search("[ap]", start):
            # In "9-11am" the start is in the same half of the day, and in "11-1pm" in the other.
            clocks = [read_clock(f"{start}{half[0]}m"), read_clock(end)]
            if clocks[0] is not None and clocks[1] is not None:
                start += "pm" if (half[0] == "p") == (clocks[0] <= clocks[1]) else "am"
        if day and lacks_half(end) and likely_clock(start) != read_clock(start):
            start += "pm"
        return (f"{day} {start}" if day else start), end
    if dated := _DATED_SPAN.fullmatch(text):
        return dated[1].upper(), dated[2].upper()
    if before := _OPEN_START.fullmatch(text):
        return "", _as_clock(before[1])
    if after := _OPEN_END.fullmatch(text):
        return _as_clock(after[1] or after[2]), ""
    return None


def _as_clock(text: str) -> str:
    """Return a window's end as a clock time. In a window, 9 and 0900 can mean nothing else."""
    if bare := re.fullmatch(r"(\d\d?)(\d\d)?", text.strip()):
        hour, minute = (
            (bare[0][:-2].zfill(2), bare[0][-2:]) if len(bare[0]) > 2 else (bare[0], "00")
        )
        return f"{hour}:{minute}"
    return text.strip()


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().split())
