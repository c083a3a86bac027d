"""This module computes the five measures of adjusted profit and the shortfall, for many plans."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.errors import InputError
from solver.model.instance import Instance

Measure = Literal["range", "mad", "sd", "cv", "gini", "shortfall"]
ALL_MEASURES: tuple[str, ...] = get_args(Measure)
MEASURES, SHORTFALL = ALL_MEASURES[:-1], ALL_MEASURES[-1]


def require_measure(measure: str, instance: Instance | None = None) -> None:
    """Raise ``InputError`` for an unknown measure, or for the shortfall with no hourly target."""
    if measure not in ALL_MEASURES:
        raise InputError(f"unknown measure {measure!r}; choose from {', '.join(ALL_MEASURES)}")
    if instance is not None and measure not in measures_of(instance):
        raise InputError("the measure shortfall needs an hourly_target")


def measures_of(instance: Instance) -> tuple[str, ...]:
    """Return the measures by which an instance's plans can be scored."""
    return MEASURES if instance.hourly_target is None else ALL_MEASURES


def shortfall(pay: ArrayLike, minutes: ArrayLike, hourly_target: float) -> NDArray:
    """Return the share of pay that it would take to lift every driver to an hourly rate.

    Parameters
    ----------
    pay, minutes : array_like
        Each driver's delivery pay and time, along the last axis.
    hourly_target : float
        The pay per hour that every driver should reach.

    Returns
    -------
    numpy.ndarray
        The input's shape without its last axis. It is 0 where nothing is paid.

    Examples
    --------
    >>> print(f"{solver.shortfall([10, 20], [60, 60], hourly_target=12):.4f}")
    0.0667
    """
    paid = np.asarray(pay, dtype=np.float64)
    missing = hourly_target * np.asarray(minutes, dtype=np.float64) / 60 - paid
    # A driver who earns just the target must score exactly 0, whatever the rounding.
    missing = np.where(missing > 1e-12 * paid, missing, 0.0).sum(axis=-1)
    total = paid.sum(axis=-1)
    return missing / np.where(total > 0, total, np.inf)


def inequity(adjusted_profits: ArrayLike, measure: str = "cv") -> NDArray:
    """Return how much the drivers' adjusted profits differ, by one of the five measures.

    Parameters
    ----------
    adjusted_profits : array_like
        Each driver's adjusted profit, along the last axis.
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
    if measure == SHORTFALL:
        raise InputError("the shortfall is of pay and minutes; use solver.shortfall")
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
    """Return adjusted profits, shifted by the drivers' balances from earlier waves."""
    centred = np.asarray(balances) - np.mean(np.asarray(balances))
    return adjusted_profits + weight * adjusted_profits.mean(axis=-1, keepdims=True) * centred
