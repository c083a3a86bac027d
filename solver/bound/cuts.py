"""This module finds capacity cuts: enough vehicles must enter a set of orders to carry it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_CUTS_AT_ONCE, _MOST_UNITS, _MOST_SEEDS = 40, 4, 200
_LEAST_VIOLATION = 0.02
_PULLS_OF_SIZE = 0.01, 1.0  # how much a set prefers a large order to a well-connected one


class Cut(NamedTuple):
    """A cut requires the legs that enter a set, weighted by vehicle type, to reach ``needed``."""

    inside: NDArray  # by node
    weights: NDArray  # by vehicle type
    needed: float


def violated_cuts(flows: NDArray, sizes: NDArray, capacities: NDArray) -> list[Cut]:
    """Return cuts that a fractional plan breaks. ``flows`` is its use of each leg, by type.

    A set grows from each order, by taking in the order that is most connected to it.
    """
    found: dict[bytes, tuple[float, Cut]] = {}
    for pull in _PULLS_OF_SIZE:
        for violation, cut in _worst_of_each_seed(flows, sizes, capacities, pull):
            found[cut.inside.tobytes()] = violation, cut
    worst_first = sorted(found.values(), key=lambda pair: -pair[0])
    return [cut for _, cut in worst_first[:_CUTS_AT_ONCE]]


def _worst_of_each_seed(
    flows: NDArray, sizes: NDArray, capacities: NDArray, pull: float
) -> list[tuple[float, Cut]]:
    added = np.arange(1, len(sizes), 1 + len(sizes) // _MOST_SEEDS)
    seeds, both_ways = np.arange(len(added)), (flows + flows.transpose(0, 2, 1)).transpose(1, 2, 0)
    inside, inflow = np.zeros((len(seeds), len(sizes)), bool), flows.sum(axis=1).T
    ties, entering = np.zeros((*inside.shape, len(flows))), np.zeros((len(seeds), len(flows)))
    worst, cuts = np.full(len(seeds), _LEAST_VIOLATION), {}
    for _ in range(len(sizes) - 2):
        inside[seeds, added] = True
        entering += inflow[added] - ties[seeds, added]
        ties += both_ways[added]
        for unit in np.unique(capacities)[-_MOST_UNITS:]:
            weights, needed = _rounded(inside @ sizes / unit, capacities / unit)
            violations = needed - (weights * entering).sum(axis=1)
            for seed in np.flatnonzero(violations > worst):
                worst[seed] = violations[seed]
                cuts[seed] = Cut(inside[seed].copy(), weights[seed], needed[seed])
        scores = np.where(inside, -np.inf, ties.sum(axis=2) + pull * sizes / capacities.max())
        added = 1 + scores[:, 1:].argmax(axis=1)
    return [(worst[seed], cut) for seed, cut in cuts.items()]


def _rounded(loads: NDArray, capacities: NDArray) -> tuple[NDArray, NDArray]:
    """Strengthen "the capacities that enter hold the load" by mixed-integer rounding."""
    loads = loads * (1 - 1e-9)
    needed = np.ceil(loads)
    part = np.maximum(loads - (needed - 1), 1e-12)[:, None]
    weights = np.floor(capacities) + np.minimum(capacities % 1 / part, 1.0)
    return np.minimum(weights, needed[:, None]), needed
