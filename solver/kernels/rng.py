"""This module draws random numbers by SplitMix64.

The generator's state is one array cell, so each search has a stream of its own.
"""

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined


def new_stream(seed: int) -> NDArray:
    """Return the state of a new generator."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inlined
def random_bits(stream: NDArray) -> int:
    """Return a whole number of 53 random bits."""
    bits = stream[0] + np.uint64(0x9E3779B97F4A7C15)
    stream[0] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits >> np.uint64(11)))


@inlined
def uniform(stream: NDArray) -> float:
    """Return a random number that is at least 0 and less than 1."""
    return random_bits(stream) * 2.0**-53


@inlined
def below(stream: NDArray, count: int) -> int:
    """Return a random whole number that is at least 0 and less than ``count``."""
    return int(uniform(stream) * count)
