"""This module finds the number that a driver's Call button dials.

A wrong number is worse than no button, so a doubtful text gives no number.
"""

import re
import unicodedata

import phonenumbers
from babel.core import get_global
from phonenumbers import CountryCodeSource, PhoneNumber, PhoneNumberFormat, PhoneNumberType

_NUMBER = re.compile(r"(?:\+[ (]*)?\d(?:[ ().\-/]*\d)*")
# A spreadsheet writes a number as 2135550144.0, or loses its last digits in 2.13555E+09.
_FRACTION = re.compile(r"^([^.]*\d{3})\.0+(?![\d.])")
_EXPONENT = re.compile(r"\d[eE][+-]?\d")
# A slash may follow an area code. After this many digits, it begins another number.
_BEFORE_SLASH = re.compile(r"(?:\D*\d){7}[^/]*")
# These last digits may begin a note, as in "2nd floor" or "(3 rings)".
_LAST_GROUP = re.compile(r"[ ().\-]*[ (][.\-]*\d{1,3}$")
_NOTE_GOES_ON = re.compile(r"[.:)\-]?\d*\s*[^\W\d]")
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u30fc"), "-")


def region_of(timezone: str) -> str | None:
    """Return the country of a time zone, or None for a zone such as UTC."""
    name = get_global("zone_aliases").get(timezone, timezone)
    region = get_global("zone_territories").get(name)
    return region if region in phonenumbers.SUPPORTED_REGIONS else None


def dial_number(text: str, region: str | None) -> str | None:
    """Return the first number in a text in E.164, or None if there is any doubt about it."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    text = _FRACTION.sub(r"\1", "".join(c for c in text if unicodedata.category(c) != "Cf"))
    if _EXPONENT.search(text) or not (found := _NUMBER.search(text)):
        return None
    first = _BEFORE_SLASH.match(found[0])
    written = first[0] if first else found[0]
    readings = {written}
    if _NOTE_GOES_ON.match(text, found.start() + len(written)):
        readings.add(_LAST_GROUP.sub("", written))
    numbers = {number for reading in readings if (number := _read(reading, region))}
    return numbers.pop() if len(numbers) == 1 else None


def _read(written: str, region: str | None) -> str | None:
    """Return a valid number in E.164, or None if it could also be read as another."""
    if not (number := _valid(written, region)):
        return None
    if number.country_code_source == CountryCodeSource.FROM_DEFAULT_COUNTRY:
        digits = phonenumbers.normalize_digits_only(written)
        if digits.startswith(str(number.country_code)) and (
            (with_plus := _valid(f"+{digits}", None))
            and with_plus.national_number != number.national_number
        ):
            return None
        # With no trunk prefix, a landline's number may lack its area code too.
        national = phonenumbers.format_number(number, PhoneNumberFormat.NATIONAL)
        is_whole = digits.endswith(phonenumbers.normalize_digits_only(national))
        if not is_whole and phonenumbers.number_type(number) == PhoneNumberType.FIXED_LINE:
            return None
    return phonenumbers.format_number(number, PhoneNumberFormat.E164)


def _valid(written: str, region: str | None) -> PhoneNumber | None:
    try:
        number = phonenumbers.parse(written, region, keep_raw_input=True)
    except phonenumbers.NumberParseException:
        return None
    return number if phonenumbers.is_valid_number(number) else None
