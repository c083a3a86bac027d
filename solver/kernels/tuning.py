"""This module defines an annealing run, its aim, and the settings of its moves."""

from typing import NamedTuple

# Past so many drivers, one move reaches only a part of the fleet.
LOCAL_FLEET = 20


class Aim(NamedTuple):
    """An aim is to minimise cost + weight × max(level, floor) + curve × level².

    The level is ``own`` × the inequity + ``smooth`` × the root of the profits' squared gaps.
    """

    weight: float = 0.0
    floor: float = 0.0
    curve: float = 0.0
    own: float = 1.0
    smooth: float = 0.0


class AnnealingRun(NamedTuple):
    """An annealing run cools the solution once, toward one aim."""

    aim: Aim
    first_temperature: float
    last_temperature: float
    ease: float = 1.0  # the share of its weight and curve that it starts with
    exchanges: float = 0.0  # tried for each iteration


class Tuning(NamedTuple):
    """Tuning holds the settings of the moves. A rate is the chance of the thing that it names."""

    # Ruin
    mean_removed: float = 10.5
    longest_string: float = 18.0
    small_rate: float = 0.42  # remove only short strings
    short_string: float = 3.0
    second_site_rate: float = 0.07
    roomy_site_rate: float = 0.7  # of second sites, in a vehicle with room
    overload_focus: float = 0.65  # ruin a route that breaks a limit
    # Copy
    copy_rate: float = 0.15
    archived_copy_rate: float = 0.5  # of copies, from an archived plan and not from a sample
    most_displaced: int = 8  # orders of the driver's own route that a copy may leave out
    # Rewire
    trade_rate: float = 0.03
    tail_rate: float = 0.6
    reverse_rate: float = 0.05
    regroup_rate: float = 0.2
    most_unloaded: float = 6.0  # the largest excess that is taken out, in about one order's size
    # Recreate
    by_size_rate: float = 0.6
    far_first_rate: float = 0.13
    small_fleet: float = 3.5  # the rate of trying every driver is this ÷ the drivers
    guide_strength: float = 0.75
    refill_trust: float = 0.75
    expected_gain: float = 0.45  # the share of inequity that a move is given the chance to remove
    # Recombine
    pairs: float = 18.0  # for each iteration, divided by the number of orders
    sample_rate: float = 0.85  # of pairs, with a sample
    sample_host_rate: float = 0.2  # of those, with the sample as the host
    # Weights
    boost_step: float = 0.05
    weight_noise: float = 2.5  # a block's weight is up to so many times more or less
    # Penalties
    feasible_share: float = 0.5
    penalty_step: float = 0.006
