"""This module finds each driver's road profile and speed. What is unset comes from the zone."""

from collections.abc import Mapping
from typing import Any, cast

from dzwp_assets.workspace.settings import FITTED_SPEED, Profile, Settings
from warehouse.sql.rows import TravelMode, ZoneWave

# A zone's speed is for its own profile, and these are for the other. OSRM's bicycle does 15 km/h.
_USUAL_SPEEDS = {"car": FITTED_SPEED, "bicycle": {"speed_kmh": 15.0, "speed_gain": 0.0}}


def known_modes(settings: Settings, terms: ZoneWave) -> tuple[TravelMode, ...]:
    """Return the modes that may sign up in a zone: its own first, then each type of vehicle's."""
    types = (
        TravelMode(v.profile or terms.profile, v.speed_kmh) for v in settings.vehicles.values()
    )
    return tuple(dict.fromkeys([TravelMode(terms.profile), *types]))


def road_profile(settings: Settings, terms: ZoneWave, mode: TravelMode) -> Profile:
    """Return whose roads a mode takes. A zone-wave of format 2 did not store its profile."""
    return cast(Profile, mode.profile or terms.profile or settings.terms(terms.zone).profile)


def straight_speed(terms: Mapping[str, Any], mode: TravelMode) -> dict[str, float]:
    """Return a mode's ``speed_kmh`` and ``speed_gain`` without a map, given a zone-wave's cells."""
    if mode.speed_kmh:
        return {"speed_kmh": mode.speed_kmh, "speed_gain": 0.0}
    if _has_other_profile(terms, mode):
        return _USUAL_SPEEDS[mode.profile or ""]
    return {name: terms[name] for name in FITTED_SPEED}


def road_speed(terms: Mapping[str, Any], mode: TravelMode) -> float | None:
    """Return a mode's one speed on roads, or None if the roads' own times hold."""
    is_set = not (terms["speed_gain"] or _has_other_profile(terms, mode))
    return mode.speed_kmh or (terms["speed_kmh"] if is_set else None)


def _has_other_profile(terms: Mapping[str, Any], mode: TravelMode) -> bool:
    return bool(mode.profile and terms["profile"]) and mode.profile != terms["profile"]
