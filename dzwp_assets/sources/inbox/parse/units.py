"""This module recognises and converts the units that a header or a cell may name."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from warehouse import currencies


class Unit(NamedTuple):
    """A unit has a name, a dimension, and a factor that converts it to the base unit."""

    name: str
    dimension: str
    factor: float = 1.0  # to kg, litres, minutes, km/h or a share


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
    Unit("km/h", "speed"): "kph kmph",
    Unit("mph", "speed", 1.609344): "",
    Unit("%", "share", 0.01): "percent pct",
    Unit("degrees", "angle"): "deg wgs84",
    Unit("local", "clock"): "",
    Unit("UTC", "clock"): "",
}
MONEY_COLUMNS = ("pay", "tip", "cost_per_km")
_ROOM = ("mass", "volume", "count", "any")
_DIMENSIONS = {
    **dict.fromkeys(("size", "capacity"), _ROOM),
    **dict.fromkeys(("lat", "lng", "coordinates"), ("angle",)),
    **dict.fromkeys(("service_minutes", "max_minutes"), ("time",)),
    **dict.fromkeys(("placed_at", "signed_up_at", "wave", "delivery_time"), ("clock",)),
    **dict.fromkeys(("earliest", "latest", "window", "at"), ("clock",)),
    **dict.fromkeys(("available_from", "available_until"), ("clock",)),
    **dict.fromkeys(("weight", "max_weight"), ("mass",)),
    **dict.fromkeys(MONEY_COLUMNS, ("money",)),
    "bonus": ("share",),
    "speed_kmh": ("speed",),
}
# A dot belongs to the sign in Rs.40 and S/.40, and to the number in $.40.
_AFFIXES = re.compile(
    r"((?:[^\d.,+\-\u2212']|\.(?=\D)|(?<=[^\W\d]{2}|[SB]/)\.(?=\d))*+)"
    r"(.*?[\d.,]) ?([^\d.,][^\d,]*3?\.?)?"
)
_NO_CENTS = re.compile(r"(?<=\d)[.,]?(?:/[-=]|[.,]-{1,2}|:-)(?=$| )")  # 12,- and 500/=
_MINOR_SIGNS = "¢₥"


@lru_cache(maxsize=4096)
def plain(name: str | float) -> str:
    """Return a name without its case, spacing and punctuation, but with its currency signs."""
    text = unicodedata.normalize("NFKC", str(name)[:200]).casefold().replace("%", "percent")
    return "".join(c for c in text if c.isalnum() or unicodedata.category(c) == "Sc")


UNITS = {
    **{plain(name): Unit(name, "money") for name in (*currencies.USUAL_SIGNS, *currencies.CODES)},
    **{
        plain(name): unit
        for unit, more in _SPELLINGS.items()
        for name in (unit.name, *more.split())
    },
}


def find_unit(text: str | float) -> Unit | None:
    """Return the unit or currency that ``text`` names, or None."""
    key = plain(text)
    if key not in UNITS and len(key) == 1 and not key.isalnum() and key not in _MINOR_SIGNS:
        return Unit(key, "money")
    if "/" in str(text) and set(str(text).split("/")) <= currencies.CODES:
        return Unit(str(text), "money")
    return UNITS.get(key)


def find_currency(text: str, follows: bool = False) -> Unit | None:
    """Return the currency that ``text`` names where money is expected: R is then the rand.

    A local sign gets the name of its code, or of all its codes, as in PGK/ZMW. ``follows`` says
    that it stands after the number, where 15K, 350p and 5 km name no currency.
    """
    unit, sign = find_unit(text), text.strip(" .")
    if unit and unit.dimension == "money":
        return unit
    is_letter = len(sign) == 1 and sign.isascii()
    if not sign or (is_letter and (follows or sign.islower())) or sign in ("km", "ft", "kg"):
        return None
    codes = currencies.all_currencies_of(text)
    return Unit("/".join(sorted(codes)), "money") if codes else None


def suits(unit: Unit | None, column: str) -> bool:
    """Return whether a column's values can be in this unit."""
    return unit is not None and unit.dimension in _DIMENSIONS.get(column, ())


def split_unit(text: str, column: str = "") -> tuple[str, Unit | None]:
    """Split a cell such as "$3.50" or "4 kg" into its number and unit. The unit may be None."""
    is_money = column in MONEY_COLUMNS
    if is_money:
        text = _NO_CENTS.sub("", text.replace("\u200f", "").replace("\u200e", ""))
    if match := _AFFIXES.fullmatch(unicodedata.normalize("NFKC", text[:200])):
        before, number, after = match.groups("")
        units = [
            (find_currency(affix, follows) if is_money else None) or find_unit(affix)
            for affix, follows in ((before, False), (after, True))
            if affix
        ]
        first, last = (units[0], units[-1]) if units else (None, None)
        # An amount may have both a sign and a code, as $3.50 CAD has.
        may_lead = first and first.dimension in ("money", "share")
        if first and last and (may_lead or not before) and agree(first, last):
            return number, last if last.name in currencies.CODES else first
    return text, None


def agree(one: Unit, other: Unit) -> bool:
    """Return whether amounts in the two units can be compared."""
    if one.dimension == other.dimension == "money":
        return currencies.may_be_same(one.name, other.name)
    return one.dimension == other.dimension or "any" in (one.dimension, other.dimension)


def convert(value: float, unit: Unit, into: Unit | None) -> float:
    """Convert a value to the unit ``into``, or else to its base unit.

    The result is rounded to 15 digits, so that 1,000 g fit in 1 kg.
    """
    factor = unit.factor / into.factor if into and unit.dimension == into.dimension else unit.factor
    return value if factor == 1 else float(f"{value * factor:.15g}")
