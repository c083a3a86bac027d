"""This module reads a file of an instance or of plans, in whichever format the file has."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from solver.errors import InputError
from solver.formats import vrp_files
from solver.formats.text import parse_json, read_text
from solver.model.instance import Instance
from solver.selection.queue import select_drivers

_PLAN_EXAMPLE = '{"routes": {"d1": ["o1", "o2"]}}'


class InstanceFile(NamedTuple):
    """This record holds an instance as its file states it, and what is needed to read plans."""

    instance: Instance
    has_fleet: bool  # if not, its drivers are the most that may be used, as a queue
    first_node: int  # for ``read_plans``
    has_spares: bool  # whether a plan made elsewhere may leave some of its drivers out
    notes: tuple[str, ...]  # on what was left out


def read_instance(path: str | PathLike[str], *, return_to_depot: bool = False) -> Instance:
    """Read an instance from a file.

    Parameters
    ----------
    path : str or Path
        A file in instance JSON, VRPLIB or Solomon's format. If the file leaves the number of
        drivers open, the instance gets the fewest drivers for whom a plan is found.
    return_to_depot : bool
        If True, routes end at the depot, whatever the file says.

    Returns
    -------
    Instance

    Examples
    --------
    >>> import json, pathlib
    >>> _ = pathlib.Path("road.json").write_text(json.dumps(instance.to_dict()))
    >>> solver.read_instance("road.json").name
    'road'
    """
    stated = read_as_stated(Path(path), return_to_depot)
    return stated.instance if stated.has_fleet else select_drivers(stated.instance).instance


def read_as_stated(path: Path, return_to_depot: bool = False) -> InstanceFile:
    """Read an instance with every driver that its file allows, and select none of them."""
    text = read_text(path)
    if _is_json(path, text):
        parsed = vrp_files.Parsed(parse_json(path, text), True, 1, False, ())
    else:
        parsed = vrp_files.parse_instance(path, text)
    if not isinstance(parsed.document, dict):
        raise InputError(f"{path}: should hold one JSON object, with orders and drivers")
    document = {"name": path.stem} | parsed.document
    if return_to_depot:
        document["return_to_depot"] = True
    return InstanceFile(Instance.from_dict(document, source=path), *parsed[1:])


def with_drivers_of(queue: Instance, plan: dict[str, list[str]]) -> Instance:
    """Keep only the drivers who have a route in the plan, for a file that lists spare ones."""
    used = [driver for driver in queue.drivers if plan.get(driver.id)]
    return queue.with_drivers(used) if used else queue


def read_plans(path: str | PathLike[str], *, first_node: int = 1) -> list[dict[str, list[str]]]:
    """Read the routes of each plan in a file. Stated costs are ignored.

    Parameters
    ----------
    path : str or Path
        Frontier JSON, a list of plans, one plan, its routes alone, or a VRPLIB solution.
    first_node : int
        For a VRPLIB solution, the number of the instance's first node: 0 in Solomon's format.

    Returns
    -------
    list of dict
        For each plan, each driver's order ids in visiting order.

    Examples
    --------
    >>> import json, pathlib
    >>> _ = pathlib.Path("plans.json").write_text(json.dumps(frontier.to_dict()))
    >>> solver.read_plans("plans.json")[0]
    {'small': ['a'], 'large': ['b', 'c', 'd']}
    """
    path = Path(path)
    text = read_text(path)
    if not _is_json(path, text):
        return [vrp_files.parse_routes(path, text, first_node)]
    match parse_json(path, text):
        case {"plans": []} | []:
            raise InputError(f"{path}: holds no plan")
        case {"plans": [{}, *_] as plans} | [*plans]:
            return [_routes(f"{path}, plan {n}", plan) for n, plan in enumerate(plans)]
        case plan:
            return [_routes(path, plan)]


def _is_json(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "["))


def _routes(source: object, plan: Any) -> dict[str, list[str]]:
    routes = plan.get("routes", plan) if isinstance(plan, dict) else None
    if not isinstance(routes, dict):
        raise InputError(f"{source}: a plan looks like {_PLAN_EXAMPLE}")
    for driver_id, route in routes.items():
        if not isinstance(route, list) or not all(type(id_) in (str, int) for id_ in route):
            raise InputError(
                f"{source}: the route of {driver_id!r} should be a list of order ids, "
                f"as in {_PLAN_EXAMPLE}"
            )
    return {driver_id: [str(id_) for id_ in route] for driver_id, route in routes.items()}
