"""How a table's numbers are written: alike down a column, and money to the cent in every one."""

import re
from collections.abc import Iterable

import polars as pl

_MONEY = ",.2f"
_MOST_DECIMALS = 6
_MONEY_WORDS = {"pay", "cost", "mileage", "amount", "penalty", "earnings", "owed", "top"}
_RATES = {"pay_rate", "cost_per_km"}
# These have a word for money in their name, but are shares or adjusted profits.
_NOT_MONEY = re.compile(r"increase|gap|share|percent|%|opportunity|^(failed|cancelled)_pay$")


def is_money(name: str) -> bool:
    """Whether a column is an amount. It goes by words, so that ``sum(pay)`` is one too."""
    name = name.lower()
    if is_rate(name) or _NOT_MONEY.search(name):
        return False
    return not _MONEY_WORDS.isdisjoint(re.findall("[a-z]+", name))


def is_rate(name: str) -> bool:
    """Whether a column is money per unit, which may be finer than a cent."""
    return name.replace(" ", "_") in _RATES


def exact_money_style(amounts: Iterable[float]) -> str:
    """To the cent, or as much finer as the amounts need. For rates, and for input as it is read."""
    needed = (len(f"{a:.{_MOST_DECIMALS}f}".rstrip("0").partition(".")[2]) for a in amounts)
    return f",.{max([2, *needed])}f"


def column_style(column: pl.Series) -> str:
    """The format for all of a column's values."""
    if isinstance(column.dtype, pl.Decimal):
        # Pay has three decimals in a currency such as KWD.
        return f",.{max(2, column.dtype.scale or 0)}f" if is_money(column.name) else ""
    if not column.dtype.is_float():
        return ""
    if is_money(column.name):
        return _MONEY
    numbers = column.filter(column.is_finite()).abs()
    if is_rate(column.name):
        return exact_money_style(numbers)
    if column.name.split("_")[-1] in ("lat", "lng"):
        return ".5f"
    if (numbers == numbers.round()).all():
        return ",.0f"
    if (numbers == numbers.round(1)).all():
        return ",.1f"
    return ",.3f" if numbers.is_between(0, 10, "none").any() else ",.2f"
