"""A currency's minor unit follows from its code or its sign."""

import pytest

from warehouse.currencies import decimals_of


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
