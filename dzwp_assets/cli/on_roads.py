"""`dzwp solve --roads`: an instance on road legs, outside any workspace."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from dzwp_assets.cli.flags import from_flags
from dzwp_assets.cli.terminal.bars import progress_bars
from dzwp_assets.roads.instances import places_of, with_legs
from dzwp_assets.roads.network import open_roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.workspace.settings import DispatchSettings, RoadSettings
from solver import InputError, Instance


def on_roads(
    instance: Instance,
    file_or_url: str,
    flags: dict[str, Any],
    speed_kmh: float | None,
    say: Callable[[str], None],
) -> tuple[Instance, dict[str, Any]]:
    """The instance less the orders that no road reaches, and the JSON's ``roads``."""
    flags = dict(flags)
    profile = from_flags(DispatchSettings, {"profile": flags.pop("profile", "car")}).profile
    is_url = re.match(r"\w+://", file_or_url)
    if is_url and not re.fullmatch(r"https?://[^\s/]\S*", file_or_url):
        raise InputError("--roads should be a file, or like http://host:5000 with no spaces")
    settings = from_flags(RoadSettings, flags | {"url" if is_url else "extract": file_or_url})
    if "time_factor" in flags:
        settings = settings.model_copy(update={"bicycle_time_factor": settings.time_factor})
    places = places_of(instance)
    try:
        with ExitStack() as stack:

            def progress(label: str, steps: int) -> Callable[[], None]:
                """Bars only if a graph has to be built."""
                return stack.enter_context(progress_bars("Reading the extract"))(label, steps)

            roads = open_roads(settings, Path(), user_cache_path("dzwp") / "roads", progress)
            legs = roads.legs(places, profile, speed_kmh)
    except RoadsUnavailable as error:
        if settings.on_failure == "fail":
            raise
        say(f"{error}. Planned without roads; --on-failure fail would stop instead.")
        return instance, {"map": None, "fault": str(error), "left_out": {}}
    roads.prune()
    left_out = {instance.orders[row - 1].id: why.reason for row, why in legs.refusals.items()}
    for id_, reason in left_out.items():
        say(f"Left out: order {id_!r} is {reason}")
    if len(left_out) == len(instance.orders):
        raise InputError(f"{legs.map_name}: no order can be reached from the depot")
    if legs.has_ferries:
        say("Some legs take a ferry, whose km are not counted. --avoid-ferries keeps off ferries.")
    if instance.distances is not None or instance.minutes is not None:
        say("The file's own distances and minutes give way to the roads'.")
    return with_legs(instance, legs), {"map": legs.map_name, "fault": None, "left_out": left_out}
