"""This module parses instances in VRPLIB and Solomon's format, and VRPLIB solutions.

Orders are named by their node numbers, and drivers are named d1, d2, …
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from vrplib.parse import parse_solution, parse_vrplib

from solver.errors import InputError
from solver.formats import solomon
from solver.model.instance import MAX_DRIVERS, MAX_ORDERS

_READ = {"dimension", "vehicles", "capacity", "node_coord", "demand", "depot", "edge_weight"}
_READ |= {"time_window", "service_time", "vehicles_max_duration", "vehicles_allowed_clients"}
_COSTS = {"vehicles_unit_distance_cost", "vehicles_fixed_cost"}
_DESCRIPTIVE = {"type", "edge_weight_type", "edge_weight_format", "node_coord_type"}
# These change no plan. Anything else may be a constraint, and must not be lost in silence.
_IGNORED = {"display_data_type", "display_data"}
_NUMBERS_PER_ROW = {
    "NODE_COORD_SECTION": 2,
    "DEMAND_SECTION": 1,
    "TIME_WINDOW_SECTION": 2,
    "SERVICE_TIME_SECTION": 1,
    "CAPACITY_SECTION": 1,
    "VEHICLES_MAX_DURATION_SECTION": 1,
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": 1,
    "VEHICLES_FIXED_COST_SECTION": 1,
}
# vrplib knows only two layouts of a matrix, and reshapes rows of unlike lengths by guesswork.
_READ_HERE = ("EDGE_WEIGHT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION")
# Each fills a triangle row by row, from this diagonal. One's columns are the other's rows.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")


class Parsed(NamedTuple):
    """This record holds a parsed file as instance JSON, with facts on its fleet and numbering."""

    document: dict[str, Any]  # instance JSON
    has_fleet: bool  # if not, its drivers are the most that may be used
    first_node: int  # the number that the file counts its nodes from
    has_spares: bool  # whether a plan made elsewhere may leave some of its drivers out
    notes: tuple[str, ...]  # on what was left out


def parse_instance(path: Path, text: str) -> Parsed:
    """Parse the text of a file in VRPLIB or Solomon's format into instance JSON.

    A file that does not say how many drivers there are gets one driver for each order.
    """
    first_node = 0 if solomon.is_solomon(text) else 1
    fields = _fields(path, text) if first_node else solomon.parse_fields(path, text)
    for field, name in [("demand", "DEMAND_SECTION"), ("capacity", "CAPACITY")]:
        if field not in fields:
            raise InputError(f"{path}: neither instance JSON nor whole VRPLIB: no {name}")
    by_vehicle = (fields.get(name, 0) for name in ("capacity", *sorted(_COSTS)))
    listed = [values for values in by_vehicle if np.ndim(values)]
    has_fleet = "vehicles" in fields or bool(listed)
    most = min(max(np.size(fields["demand"]) - 1, 1), MAX_DRIVERS)
    fields.setdefault("vehicles", np.size(listed[0]) if listed else most)
    if np.array_equal(fields.get("distance", 1), 0):  # no limit
        del fields["distance"]
    if not isinstance(fields["vehicles"], int) or not 0 < fields["vehicles"] <= MAX_DRIVERS:
        raise InputError(
            f"{path}: a line such as VEHICLES : 5 should give the number of drivers, "
            f"from 1 to {MAX_DRIVERS:,}"
        )
    if unread := fields.keys() - _READ - _COSTS - _DESCRIPTIVE - _IGNORED:
        names = ", ".join(sorted(unread)).upper()
        raise InputError(f"{path}: {names} is not supported; take it out to plan without it")
    try:
        document = _document(fields, first_node)
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: the VRPLIB sections do not fit together: {error}") from None
    # Instances with windows or with each vehicle's costs list more vehicles than their plans use.
    has_fleet = has_fleet and "time_window" not in fields
    notes: tuple[str, ...] = ()
    if np.any(fields.get("vehicles_fixed_cost", 0)):
        notes = (f"{path}: fixed costs are left out, as all plans for the same drivers share them",)
    return Parsed(document, has_fleet, first_node, not has_fleet or bool(_COSTS & {*fields}), notes)


def parse_routes(path: Path, text: str, first_node: int) -> dict[str, list[str]]:
    """Return the routes of a VRPLIB solution, by driver id.

    A solution counts nodes from 0, whereas its instance counts them from ``first_node``.
    """
    try:
        routes = parse_solution(re.sub(r"[^\S\r\n]", " ", text).title())["routes"]
    except (ValueError, LookupError):
        routes = []
    if not routes:
        raise InputError(f"{path}: neither JSON nor a VRPLIB solution (Route #1: 4 2 3)")
    used = {n: route for n, route in enumerate(routes, start=1) if route}
    return {f"d{n}": [str(node + first_node) for node in route] for n, route in used.items()}


def _fields(path: Path, text: str) -> dict[str, Any]:
    lines, sections = _checked_lines(path, text)
    try:
        fields = parse_vrplib("\n".join(lines), compute_edge_weights=False)
    except (ValueError, RuntimeError, LookupError, TypeError) as error:
        raise InputError(f"{path}: neither instance JSON nor readable VRPLIB: {error}") from None
    return fields | {name.removesuffix("_SECTION").lower(): rows for name, rows in sections.items()}


def _checked_lines(path: Path, text: str) -> tuple[list[str], dict[str, list[str]]]:
    """Check a file's lines, and return those for vrplib and the sections that are parsed here.

    The lines need preparing because vrplib does not check node numbers, needs the specifications
    first, and stops at any line that contains "EOF", even in a name.
    """
    specifications: dict[str, str] = {}
    lines: list[str] = []
    sections: dict[str, list[str]] = {}
    section, node = "", 0
    for number, line in enumerate(text.upper().splitlines(), start=1):
        cells = line.replace(":", " ").split()
        if not cells or cells[0].startswith("#") or cells[0] in ("NAME", "COMMENT"):
            continue
        if cells[0] == "EOF":
            break
        is_heading = cells[0].endswith("_SECTION")
        if ":" in line and not is_heading:
            value = " ".join(cells[1:])
            if specifications.setdefault(cells[0], value) != value:
                raise InputError(f"{path}, line {number}: {cells[0]} is given a second value")
            continue
        if is_heading:
            section, node = cells[0], 0
        if section in _READ_HERE:
            sections.setdefault(section, []).extend([] if is_heading else [line])
            continue
        lines.append(line)
        if not is_heading and (count := _NUMBERS_PER_ROW.get(section)):
            node += 1
            if node > MAX_ORDERS + 1:
                raise InputError(f"{path}: there are more orders than the limit of {MAX_ORDERS:,}")
            numeric = len(cells) == count + 1 and all(map(_NUMBER.fullmatch, cells))
            if not numeric or float(cells[0]) != node:
                raise InputError(
                    f"{path}, line {number}: {section} should go on with {node} and "
                    f"{'one number' if count == 1 else 'two numbers'}, not {line.strip()!r:.60}"
                )
    return [*(f"{name} : {value}" for name, value in specifications.items()), *lines], sections


def _document(fields: dict[str, Any], first_node: int) -> dict[str, Any]:
    demands = np.asarray(fields["demand"], float).tolist()
    if fields.get("dimension", len(demands)) != len(demands):
        raise ValueError(f"DIMENSION is {fields['dimension']}, with {len(demands)} demands")
    depots = np.ravel(fields.get("depot", 0)).tolist()
    if len(depots) != 1 or depots[0] not in range(len(demands)):
        raise ValueError("DEPOT_SECTION should name one of the nodes")
    nodes = [int(depots[0]), *(node for node in range(len(demands)) if node != depots[0])]
    if demands[nodes[0]]:
        raise ValueError(f"the depot, node {nodes[0] + 1}, has a demand")
    capacities = _each(fields, "capacity", fields["vehicles"], "vehicles")
    document: dict[str, Any] = {
        "orders": [{"id": str(node + first_node), "size": demands[node]} for node in nodes[1:]],
        "drivers": [{"id": f"d{n}", "capacity": q} for n, q in enumerate(capacities, start=1)],
        "depot": {},
    }
    kind, legs = fields.get("edge_weight_type", "EUC_2D"), fields.get("edge_weight", [])
    if legs or kind == "EXPLICIT":
        matrix = _matrix(legs, fields.get("edge_weight_format", "FULL_MATRIX"), len(nodes))
        document["distances"] = matrix[np.ix_(nodes, nodes)]
    elif kind in ("EUC_2D", "EXACT_2D"):
        if len(fields.get("node_coord", ())) != len(nodes):
            raise ValueError(f"NODE_COORD_SECTION should list {len(nodes)} nodes")
        for place, node in zip([document["depot"], *document["orders"]], nodes, strict=True):
            place["x"], place["y"] = map(float, fields["node_coord"][node])
    else:
        raise ValueError(f"EDGE_WEIGHT_TYPE {kind} is not supported")
    if "vehicles_unit_distance_cost" in fields:
        rates = _each(fields, "vehicles_unit_distance_cost", len(capacities), "vehicles")
        for driver, rate in zip(document["drivers"], rates, strict=True):
            driver["cost_per_km"] = rate
    if "time_window" in fields or "vehicles_max_duration" in fields:
        _add_times(document, fields, nodes)
    if "vehicles_allowed_clients" in fields:
        _add_skills(document, fields["vehicles_allowed_clients"])
    return document


def _each(fields: dict[str, Any], name: str, count: int, members: str) -> list[float]:
    """Return ``count`` values of a field that is given either once for all, or once for each."""
    values = np.asarray(fields[name], float)
    if values.ndim and values.size != count:
        raise ValueError(f"{name.upper()}_SECTION should list {count} {members}")
    return np.broadcast_to(values, count).tolist()


def _add_times(document: dict[str, Any], fields: dict[str, Any], nodes: list[int]) -> None:
    """Add the file's service times, time limits and windows to the instance JSON.

    A leg's time equals its distance, and the file's unit of time counts as a minute.
    """
    orders, drivers = document["orders"], document["drivers"]
    document["speed_kmh"] = 60
    if "service_time" in fields:
        service = _each(fields, "service_time", len(nodes), "nodes")
        if np.ndim(fields["service_time"]) and service[nodes[0]]:
            raise ValueError("a service time at the depot is not supported")
        for order, node in zip(orders, nodes[1:], strict=True):
            order["service_minutes"] = service[node]
    if "vehicles_max_duration" in fields:
        limits = _each(fields, "vehicles_max_duration", len(drivers), "vehicles")
        for driver, limit in zip(drivers, limits, strict=True):
            driver["max_minutes"] = limit
    if "time_window" in fields:
        if np.shape(fields["time_window"]) != (len(nodes), 2):
            raise ValueError(f"TIME_WINDOW_SECTION should list {len(nodes)} nodes")
        (opens, closes), *windows = np.asarray(fields["time_window"], float)[nodes].tolist()
        document["depot_closes"] = closes
        for driver in drivers:
            driver["available_from"] = opens
        for order, window in zip(orders, windows, strict=True):
            order["earliest"], order["latest"] = window


def _add_skills(document: dict[str, Any], lines: list[str]) -> None:
    """Express which vehicles may serve which clients as skills in the instance JSON.

    Clients that the same vehicles may serve all need one skill, which only those vehicles have.
    """
    orders, drivers = document["orders"], document["drivers"]
    rows = [[str(int(cell)) for cell in line.split()] for line in lines]
    if [row[0] for row in rows] != [str(n + 1) for n in range(len(drivers))]:
        raise ValueError(
            f"VEHICLES_ALLOWED_CLIENTS_SECTION should list vehicles 1 to {len(drivers)}"
        )
    allowed = [set(row[1:]) for row in rows]
    if unknown := set().union(*allowed) - {order["id"] for order in orders}:
        raise ValueError(
            f"VEHICLES_ALLOWED_CLIENTS_SECTION names {min(unknown)}, which is no client"
        )
    skills: dict[tuple[int, ...], str] = {}
    for order in orders:
        vehicles = tuple(n for n, clients in enumerate(allowed) if order["id"] in clients)
        if len(vehicles) < len(drivers):
            order["skills"] = [skills.setdefault(vehicles, f"group-{len(skills) + 1}")]
    for vehicles, skill in skills.items():
        for n in vehicles:
            drivers[n].setdefault("skills", []).append(skill)


def _matrix(lines: list[str], layout: str, nodes: int) -> NDArray:
    legs = np.concatenate([np.empty(0), *(np.array(line.split(), float) for line in lines)])
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise ValueError(f"EDGE_WEIGHT_FORMAT {layout} is no layout of a matrix")
    triangle, diagonal = _TRIANGLES.get(layout, (None, 0))
    count = nodes * (nodes + 1) // 2 - nodes * abs(diagonal) if triangle else nodes**2
    if legs.size != count:
        raise ValueError(
            f"EDGE_WEIGHT_SECTION should give the legs between {nodes} nodes: "
            f"{count:,} numbers as {layout}, not {legs.size:,}"
        )
    if triangle is None:
        return legs.reshape(nodes, nodes)
    matrix = np.zeros((nodes, nodes))
    rows, columns = triangle(nodes, diagonal)
    matrix[rows, columns] = matrix[columns, rows] = legs
    return matrix
