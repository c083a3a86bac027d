"""This module splits whole sizes into groups that add up exactly to given loads."""

import numpy as np
from numpy.typing import ArrayLike

_TRIES = 500


def splits_into(sizes: list[int], loads: ArrayLike) -> bool:
    """Return whether random tries found a split of ``sizes`` into exactly these ``loads``.

    False does not prove that there is none. The sizes and the loads must have the same total.
    """
    chance = np.random.default_rng(0)
    for _ in range(_TRIES):
        # Large sizes tend to go first, which leaves the small ones to make up the last loads.
        left = sorted(sizes, key=lambda size: size * chance.random())
        if all(_take(left, load) for load in chance.permutation(loads).tolist()):
            return True
    return False


def _take(sizes: list[int], load: int) -> bool:
    """Remove sizes that add up to ``load``, the later ones first, if there are any such."""
    # Bit k of sums[n] says whether some of the first n sizes add up to k.
    sums = [1]
    for size in sizes:
        sums.append(sums[-1] | sums[-1] << size)
    if not sums[-1] >> load & 1:
        return False
    for n in reversed(range(len(sizes))):
        if sizes[n] <= load and sums[n] >> (load - sizes[n]) & 1:
            load -= sizes.pop(n)
    return True
