"""What a stretch of search aims at, and how it moves."""

from typing import NamedTuple

# Past so many drivers, one move reaches only a part of the fleet.
LOCAL_FLEET = 20


class Aim(NamedTuple):
    """Minimise cost + weight × max(inequity, floor) while the temperature falls."""

    weight: float
    floor: float
    first_temperature: float
    last_temperature: float


class Tuning(NamedTuple):
    """A rate is the chance that an iteration does the thing named."""

    # Ruin
    mean_removed: float = 8.5
    longest_string: float = 18.0
    small_rate: float = 0.35  # remove only short strings
    short_string: float = 3.0
    split_rate: float = 0.5  # spare a run inside a string
    second_site_rate: float = 0.07
    overload_focus: float = 0.65  # ruin a route that breaks a limit
    # Rewire
    trade_rate: float = 0.03
    tail_rate: float = 0.5
    flip_rate: float = 0.05  # reverse a route before an exchange of tails
    reverse_rate: float = 0.05
    regroup_rate: float = 0.12
    # Recreate
    by_size_rate: float = 0.4
    far_first_rate: float = 0.17
    near_first_rate: float = 0.08
    blink_rate: float = 0.003  # by order and driver: overlook the driver
    small_fleet: float = 3.5  # the rate of trying every driver is this ÷ the drivers
    guide_strength: float = 0.75
    refill_trust: float = 0.75
    hope: float = 0.6  # the share of inequity that a move is given the chance to remove
    # Penalties
    feasible_share: float = 0.45
    penalty_step: float = 0.006
