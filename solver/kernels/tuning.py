"""What a stretch of search aims at, and how it moves."""

from typing import NamedTuple


class Aim(NamedTuple):
    """Minimise cost + weight × max(inequity, floor) while the temperature falls."""

    weight: float
    floor: float
    first_temperature: float
    last_temperature: float


class Tuning(NamedTuple):
    mean_removed: float = 10.0
    longest_string: float = 10.0
    split_rate: float = 0.5
    split_growth: float = 0.7
    second_site_rate: float = 0.1
    overload_focus: float = 0.1
    blink_rate: float = 0.01
    tail_rate: float = 0.2
    reverse_rate: float = 0.05
    regroup_rate: float = 0.02
    guide_strength: float = 1.0
    feasible_share: float = 0.3
    penalty_step: float = 0.002
    insertion_penalty: float = 1.0
    by_size_rate: float = 0.4
    far_first_rate: float = 0.15
    near_first_rate: float = 0.08
    near_routes: float = 4.0
    random_routes: float = 4.0
