"""The minor unit of a currency."""

from babel.numbers import get_currency_precision

USUAL_DECIMALS = 2


def decimals_of(currency: str | None) -> int:
    """Return how many decimals an amount has: 0 for JPY, 3 for KWD, and 2 if it is not known."""
    return get_currency_precision(currency.strip().upper()) if currency else USUAL_DECIMALS
