"""This module knows currencies' signs and decimals, and reads the decimal mark of an amount."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Set
from contextlib import suppress
from functools import cache

from babel import Locale, UnknownLocaleError
from babel.core import get_global
from babel.numbers import get_currency_precision, get_group_symbol, get_territory_currencies

USUAL_DECIMALS = 2
CODES = frozenset(get_global("all_currencies"))
# The commonest signs, and those that people write though Babel does not list them. Babel's are
# looked up only for the rest, since loading its locales takes a second.
USUAL_SIGNS = {
    "$": "USD CAD AUD NZD MXN SGD HKD TWD ARS CLP COP BRL",
    "£": "GBP EGP",
    "¥": "JPY CNY",
    "Rs": "INR PKR LKR NPR",
    "kr": "SEK NOK DKK ISK",
    **{"€": "EUR", "₹": "INR", "₩": "KRW", "₺": "TRY", "₽": "RUB", "₪": "ILS", "₦": "NGN"},
    **{"₱": "PHP", "₫": "VND", "฿": "THB", "₴": "UAH", "zł": "PLN", "Kč": "CZK", "Rp": "IDR"},
    **{"R$": "BRL", "US$": "USD", "CA$": "CAD", "C$": "CAD", "A$": "AUD", "AU$": "AUD"},
    **{"euro": "EUR", "euros": "EUR", "rupees": "INR PKR LKR NPR"},
}
_INFORMAL_SIGNS = {
    **{"円": "JPY", "yen": "JPY", "元": "CNY", "RMB": "CNY", "원": "KRW", "đ": "VND", "TL": "TRY"},
    **{
        "\u0440\u0443\u0431": "RUB",
        "грн": "UAH",
        "lei": "RON",
        "zl": "PLN",
        "Fr": "CHF",
        "SFr": "CHF",
    },
    **{"KD": "KWD", "BD": "BHD", "JD": "JOD", "RO": "OMR", "QR": "QAR", "SR": "SAR", "LE": "EGP"},
    **{"DH": "AED MAD", "Dhs": "AED MAD", "Tk": "BDT", "N": "NGN", "P": "PHP", "NIS": "ILS"},
    **{"S$": "SGD", "E£": "EGP", "CFA": "XOF XAF", "Kshs": "KES", "บาท": "THB", "baht": "THB"},
    **{"rand": "ZAR", "dollars": USUAL_SIGNS["$"]},
}
# These have a minor unit in name only.
_IN_WHOLE_UNITS = frozenset({"IDR", "COP", "HUF", "UZS", "TZS"})


def decimals_of(currency: str | None) -> int:
    """Return how many decimals an amount has: 0 for JPY or ₩, 3 for KWD, and 2 if it is not known.

    A sign that several currencies share, such as ¥, has as many as any of them needs.
    """
    codes = currencies_of(currency.strip()) if currency else ()
    return max(map(get_currency_precision, codes), default=USUAL_DECIMALS)


def currencies_of(name: str) -> frozenset[str]:
    """Return the codes that a currency's code or sign usually stands for, if it is known."""
    codes = frozenset(USUAL_SIGNS.get(name, name.upper().replace("/", " ")).split())
    return codes if codes <= CODES else all_currencies_of(name)


def all_currencies_of(sign: str) -> frozenset[str]:
    """Return the codes of all currencies that are written with this sign where they are used."""
    return frozenset(_signs().get(_key(sign), ()))


def may_be_same(one: str, other: str) -> bool:
    """Return whether two codes or signs may stand for one currency."""
    if one == other or currencies_of(one) & currencies_of(other):
        return True
    mine, theirs = (currencies_of(name) | all_currencies_of(name) for name in (one, other))
    return bool(mine & theirs)


def decimal_mark(codes: Set[str], mark: str, has_sign: bool, table_mark: str | None) -> str | None:
    """Return the decimal mark of an amount such as 15.000 or 15,000, or None if it is in doubt.

    ``mark`` is the one in the amount, and ``table_mark`` is the decimal mark of the table's other
    numbers. Those prove little, as coordinates and weights have points where money has commas.
    """
    decimals = {0 if code in _IN_WHOLE_UNITS else decimals_of(code) for code in codes}
    other = "," if mark == "." else "."
    if decimals == {3}:
        return mark if mark in (".", table_mark) else None
    if decimals == {0}:
        return other if mark == "," or has_sign or any(map(_groups_with_dots, codes)) else None
    if mark == "," or table_mark != ".":
        return None if table_mark == mark and 0 in decimals else table_mark
    return "." if codes and not any(map(_groups_with_dots, codes)) else None


@cache
def _groups_with_dots(code: str) -> bool:
    """Return whether amounts in this currency may have dots between their thousands."""
    # A code begins with its country's, and the euro and the francs that begin with X have none.
    return code[0] == "X" or code == "EUR" or "." in map(get_group_symbol, _locales(code[:2]))


@cache
def _signs() -> dict[str, set[str]]:
    """Return the codes of the currencies that each normalised sign can stand for."""
    signs = defaultdict(set)
    for sign, codes in (USUAL_SIGNS | _INFORMAL_SIGNS).items():
        signs[_key(sign)].update(codes.split())
    for territory in get_global("territory_currencies"):
        for code in get_territory_currencies(territory):
            for locale in (Locale("en"), *_locales(territory)):
                signs[_key(locale.currency_symbols.get(code, code))].add(code)
    signs.pop("", None)
    return dict(signs)


def _locales(territory: str) -> Iterator[Locale]:
    """Yield the locales of a country's official languages, and its English one."""
    spoken = get_global("territory_languages").get(territory, {})
    official = ("official", "de_facto_official")
    for language in {
        "en",
        *(name for name in spoken if spoken[name]["official_status"] in official),
    }:
        with suppress(UnknownLocaleError):
            if (locale := Locale.parse(f"{language}_{territory}")).territory == territory:
                yield locale


def _key(sign: str) -> str:
    """Return a sign without its case, dots, spaces and marks of writing direction."""
    text = unicodedata.normalize("NFKC", sign).casefold()
    return "".join(c for c in text if c != "." and unicodedata.category(c) not in ("Zs", "Cf"))
