"""The units that a header or a cell may name."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from iso4217 import Currency


class Unit(NamedTuple):
    name: str
    dimension: str
    factor: float = 1.0  # to kg, litres, minutes or a share


_SPELLINGS = {
    Unit("kg", "mass"): "kgs kilo kilos kilogram kilograms",
    Unit("g", "mass", 0.001): "gr gm gms gram grams",
    Unit("t", "mass", 1000): "tonne tonnes",
    Unit("lb", "mass", 0.45359237): "lbs pound pounds",
    Unit("oz", "mass", 0.028349523125): "ounce ounces",
    Unit("l", "volume"): "ltr litre litres liter liters dm3",
    Unit("ml", "volume", 0.001): "cm3 cc millilitres milliliters",
    Unit("m3", "volume", 1000): "cbm cubicmetres cubicmeters",
    Unit("ft3", "volume", 28.316846592): "cuft cft cubicft cubicfeet",
    Unit("in3", "volume", 0.016387064): "cuin cubicinches",
    Unit("packages", "count"): "package parcel parcels items pieces pcs",
    Unit("units", "any"): "unit",
    Unit("min", "time"): "mins minute minutes",
    Unit("s", "time", 1 / 60): "sec secs second seconds",
    Unit("h", "time", 60): "hr hrs hour hours",
    Unit("%", "share", 0.01): "percent pct",
    Unit("degrees", "angle"): "deg wgs84",
    Unit("local", "clock"): "",
    Unit("UTC", "clock"): "",
}
# The currencies that each sign may stand for. Any other sign is a currency of its own.
_SIGNS = {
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
_ROOM = ("mass", "volume", "count", "any")
_DIMENSIONS = {
    **dict.fromkeys(("size", "capacity"), _ROOM),
    **dict.fromkeys(("lat", "lng", "coordinates"), ("angle",)),
    **dict.fromkeys(("service_minutes", "max_minutes"), ("time",)),
    **dict.fromkeys(("placed_at", "signed_up_at", "wave", "delivery_time"), ("clock",)),
    **dict.fromkeys(("earliest", "latest", "window", "available_from", "at"), ("clock",)),
    **dict.fromkeys(("weight", "max_weight"), ("mass",)),
    "pay": ("money",),
    "tip": ("money",),
    "bonus": ("share",),
}
_AFFIXES = re.compile(r"([^\d.,+\-\u2212']*)(?:(?<=Rs)\. ?)?(.*?[\d.,]) ?([^\d.,]+[3]?\.?)?")


@lru_cache(maxsize=4096)
def plain(name: str | float) -> str:
    """A name without its case, spacing and punctuation. Signs of currency stay."""
    text = unicodedata.normalize("NFKC", str(name)[:200]).casefold().replace("%", "percent")
    return "".join(c for c in text if c.isalnum() or unicodedata.category(c) == "Sc")


UNITS = {
    **{plain(name): Unit(name, "money") for name in (*_SIGNS, *(c.code for c in Currency))},
    **{
        plain(name): unit
        for unit, more in _SPELLINGS.items()
        for name in (unit.name, *more.split())
    },
}


def find_unit(text: str | float) -> Unit | None:
    key = plain(text)
    if key not in UNITS and len(key) == 1 and not key.isalnum():
        return Unit(key, "money")
    return UNITS.get(key)


def suits(unit: Unit | None, column: str) -> bool:
    return unit is not None and unit.dimension in _DIMENSIONS.get(column, ())


def split_unit(text: str) -> tuple[str, Unit | None]:
    """The number and the unit of a cell such as "$3.50" or "4 kg"; else the cell as it is."""
    if match := _AFFIXES.fullmatch(unicodedata.normalize("NFKC", text[:200])):
        before, number, after = match.groups("")
        unit = find_unit(before or after) if not (before and after) else None
        if unit and (after or unit.dimension in ("money", "share")):
            return number, unit
    return text, None


def agree(one: Unit, other: Unit) -> bool:
    """Whether amounts in the two can be compared."""
    if one.dimension == other.dimension == "money":
        mine, theirs = (set(_SIGNS.get(unit.name, unit.name).split()) for unit in (one, other))
        return bool(mine & theirs)
    return one.dimension == other.dimension or "any" in (one.dimension, other.dimension)


def convert(value: float, unit: Unit, into: Unit | None) -> float:
    """Into the base unit, unless another is given. Rounded, so that 1,000 g fit in 1 kg."""
    factor = unit.factor / into.factor if into and unit.dimension == into.dimension else unit.factor
    return value if factor == 1 else float(f"{value * factor:.15g}")
