"""A currency's minor unit follows from its code or its sign."""

from decimal import Decimal

import polars as pl
import pytest

from warehouse.currencies import decimals_of
from warehouse.style.tables import column_style


@pytest.mark.parametrize(
    ("decimals", "names"),
    [
        (0, ["JPY", " jpy", "₩", "₫", "yen", "円"]),
        (2, ["EUR", "€", "$", "¥", "tokens", "", None]),
        (3, ["KWD", "KD"]),
    ],
)
def test_decimals(decimals, names):
    assert {name: decimals_of(name) for name in names} == dict.fromkeys(names, decimals)


def test_a_table_shows_every_decimal_of_pay():
    amounts = pl.Series("amount", [Decimal("1250.125")], pl.Decimal(30, 3))
    assert format(amounts[0], column_style(amounts)) == "1,250.125"
