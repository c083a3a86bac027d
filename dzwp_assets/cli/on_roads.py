"""This module puts an instance on road legs outside any workspace, for the flag --roads."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from dzwp_assets.cli.flags import from_flags
from dzwp_assets.cli.terminal.bars import progress_bars
from dzwp_assets.planning.instance import on_legs
from dzwp_assets.planning.zone_legs import ZoneLegs
from dzwp_assets.roads.legs import Legs, refused_by_all
from dzwp_assets.roads.network import open_roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.workspace.settings import DispatchSettings, Profile, RoadSettings
from solver import InputError, Instance
from solver.model.instance import matrices_of, profile_of
from warehouse.sql.rows import TravelMode


def on_roads(
    instance: Instance,
    file_or_url: str,
    flags: dict[str, Any],
    modes: Sequence[TravelMode] | None,
    say: Callable[[str], None],
) -> tuple[Instance, dict[str, Any]]:
    """Return an instance on road legs, and a description of the map for the JSON output.

    Orders that no driver can reach are left out. ``modes`` holds each driver's travel mode, if the
    drivers come from a table.
    """
    flags = dict(flags)
    profile = from_flags(DispatchSettings, {"profile": flags.pop("profile", "car")}).profile
    is_url = re.match(r"\w+://", file_or_url)
    if is_url and not re.fullmatch(r"https?://[^\s/]\S*", file_or_url):
        raise InputError("--roads should be a file, or like http://host:5000 with no spaces")
    settings = from_flags(RoadSettings, flags | {"url" if is_url else "extract": file_or_url})
    if "time_factor" in flags:
        settings = settings.model_copy(update={"bicycle_time_factor": settings.time_factor})
    places, modes = places_of(instance), modes or _stated_modes(instance, profile)
    try:
        with ExitStack() as stack:

            def progress(label: str, steps: int) -> Callable[[], None]:
                """Start the progress bars, which are needed only if a graph has to be built."""
                return stack.enter_context(progress_bars("Reading the extract"))(label, steps)

            roads = open_roads(settings, Path(), user_cache_path("dzwp") / "roads", progress)
            measured = {
                mode: roads.legs(places, cast(Profile, mode.profile), mode.speed_kmh)
                for mode in sorted(set(modes), key=str)
            }
    except RoadsUnavailable as error:
        if settings.on_failure == "fail":
            raise
        say(f"{error}. Planned without roads; --on-failure fail would stop instead.")
        return instance, {"map": None, "fault": str(error), "left_out": {}}
    roads.prune()
    map_name = roads.map_name(*sorted({cast(Profile, mode.profile) for mode in modes}))
    refusals = refused_by_all(measured.values())
    left_out = {instance.orders[row - 1].id: why.reason for row, why in refusals.items()}
    for id_, reason in left_out.items():
        say(f"Left out: order {id_!r} is {reason}")
    if len(left_out) == len(instance.orders):
        raise InputError(f"{map_name}: no order can be reached from the depot")
    if any(legs.has_ferries for legs in measured.values()):
        say("Some legs take a ferry, whose km are not counted. --avoid-ferries keeps off ferries.")
    if matrices_of(instance) or any(map(matrices_of, instance.profiles.values())):
        say("The file's own distances and minutes give way to the roads'.")
    on_map = {"map": map_name, "fault": None, "left_out": left_out}
    return with_legs(instance, modes, measured), on_map


def places_of(instance: Instance) -> NDArray:
    """Return the lat and lng of the depot, and then of each order."""
    places = np.array([(p.lat, p.lng) for p in (instance.depot, *instance.orders)], dtype=float)
    if np.isnan(places).any():
        raise InputError("roads need lat and lng for the depot and for every order")
    return places


def with_legs(
    instance: Instance, modes: Sequence[TravelMode], measured: Mapping[TravelMode, Legs]
) -> Instance:
    """Put an instance on the legs of its places. An order that no mode reaches is left out."""
    refused = refused_by_all(measured.values())
    orders = [dict(order) for row, order in enumerate(instance.orders, 1) if row not in refused]
    own = {"orders": orders, "drivers": [*map(dict, instance.drivers)]}
    document = dict(instance) | own | {"distances": None, "minutes": None}
    legs = ZoneLegs.from_measured([order.id for order in instance.orders], measured)
    return Instance.from_dict(on_legs(document, modes, legs))


def _stated_modes(instance: Instance, default: Profile) -> list[TravelMode]:
    """Return each driver's travel mode. A profile named after a road profile uses those roads."""

    def mode(name: str | None) -> TravelMode:
        roads = (name or "").partition(" ")[0]
        speed_kmh = profile_of(instance, name).speed_kmh
        return TravelMode(roads if roads in get_args(Profile) else default, speed_kmh)

    return [mode(driver.profile) for driver in instance.drivers]
