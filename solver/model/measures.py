"""The five measures of inequity, over many plans at once."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.errors import InputError

Measure = Literal["range", "mad", "sd", "cv", "gini"]
MEASURES: tuple[str, ...] = get_args(Measure)


def require_measure(measure: str) -> None:
    if measure not in MEASURES:
        raise InputError(f"unknown measure {measure!r}; choose from {', '.join(MEASURES)}")


def inequity(adjusted_profits: ArrayLike, measure: str = "cv") -> NDArray:
    """Measure how unevenly drivers fare.

    Parameters
    ----------
    adjusted_profits : array_like
        One for each driver, along the last axis.
    measure : str
        One of ``MEASURES``.

    Returns
    -------
    numpy.ndarray
        The input's shape without its last axis.

    Examples
    --------
    >>> solver.inequity([[1.28, 0.5], [0.72, 0.72]], "range").round(2).tolist()
    [0.78, 0.0]
    """
    require_measure(measure)
    profits = np.sort(np.asarray(adjusted_profits, dtype=np.float64), axis=-1)
    count = profits.shape[-1]
    mean = profits.mean(axis=-1)
    gaps = profits - mean[..., None]
    spread = profits[..., -1] - profits[..., 0]
    match measure:
        case "range":
            value = spread
        case "mad":
            value = np.abs(gaps).mean(axis=-1)
        case "sd" | "cv":
            value = np.sqrt(np.square(gaps).mean(axis=-1))
        case _:
            value = (gaps * (2 * np.arange(count) - count + 1)).sum(axis=-1) / count**2
    if measure in ("cv", "gini"):
        value = value / np.where(mean > 0, mean, 1.0)
    # Equal shares must score exactly 0, or rounding would show up as an improvement.
    return np.where((mean > 0) & (spread > 1e-13 * mean), value, 0.0)


def carried_over(adjusted_profits: NDArray, balances: ArrayLike, weight: float) -> NDArray:
    """Adjusted profits as the measure sees them once earlier waves' balances count."""
    centred = np.asarray(balances) - np.mean(np.asarray(balances))
    return adjusted_profits + weight * adjusted_profits.mean(axis=-1, keepdims=True) * centred
