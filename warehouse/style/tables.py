"""This module chooses the number formats and the headings with which a table is shown.

All numbers of a column get one format, and money is shown to the cent. Programs rely on the paper's
symbols, so frames keep those symbols until they are shown.
"""

import re
from collections.abc import Iterable

import polars as pl

_MONEY = ",.2f"
_MOST_DECIMALS = 6
_MONEY_WORDS = {"pay", "cost", "mileage", "amount", "penalty", "earnings", "owed", "top"}
_RATES = {"pay_rate", "cost_per_km"}
# These have a word for money in their name, but are shares or adjusted profits.
_NOT_MONEY = re.compile(r"increase|gap|share|percent|%|opportunity|^(failed|cancelled)_pay$")

_POOL = re.compile(r"([\d.]*)M")
_HEADINGS = {
    "mean u": "mean adjusted profit",
    "mean u, low capacity": "mean adjusted profit, low capacity",
    "mean u, high capacity": "mean adjusted profit, high capacity",
    "u lost, low capacity": "adjusted profit lost, low capacity",
    "u lost, high capacity": "adjusted profit lost, high capacity",
    "u / ū without": "relative profit without",
    "u / ū with": "relative profit with",
}


def is_money(name: str) -> bool:
    """Return whether a column holds money, judging by the words in a name such as ``sum(pay)``."""
    name = name.lower()
    if is_rate(name) or _NOT_MONEY.search(name):
        return False
    return not _MONEY_WORDS.isdisjoint(re.findall("[a-z]+", name))


def is_rate(name: str) -> bool:
    """Return whether a column holds money per unit, which may be finer than a cent."""
    return name.replace(" ", "_") in _RATES


def exact_money_style(amounts: Iterable[float]) -> str:
    """Return a format with two decimals, or with up to six if these amounts need more.

    It is meant for rates, and for showing input as it was read.
    """
    needed = (len(f"{a:.{_MOST_DECIMALS}f}".rstrip("0").partition(".")[2]) for a in amounts)
    return f",.{max([2, *needed])}f"


def column_style(column: pl.Series) -> str:
    """Return one format that suits all the values of a column."""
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


def pool_in_words(pool: str) -> str:
    """Return a pool's name in words, because the paper's ``1.5M`` reads as millions.

    The paper's M is the fewest drivers who can carry the orders.
    """
    if not (match := _POOL.fullmatch(pool)):
        return pool
    return f"{match[1]} × fewest" if match[1] else "fewest"


def in_words(table: pl.DataFrame) -> pl.DataFrame:
    """Return a study's table with words in place of the paper's symbols."""
    if table.schema.get("pool") == pl.String:
        names = {pool: pool_in_words(pool) for pool in table["pool"].drop_nulls()}
        table = table.with_columns(pl.col("pool").replace(names))
    free = {symbol: words for symbol, words in _HEADINGS.items() if words not in table.columns}
    return table.rename(free, strict=False)
