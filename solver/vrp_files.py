"""VRPLIB instances and solutions. Orders are named by node number, and drivers d1, d2, …"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from vrplib.parse import parse_solution, parse_vrplib

from solver.errors import InputError
from solver.instance import MAX_DRIVERS, MAX_ORDERS

_READ = {"dimension", "vehicles", "capacity", "node_coord", "demand", "depot", "edge_weight"}
_DESCRIPTIVE = {"type", "edge_weight_type", "edge_weight_format", "node_coord_type"}
# These change no plan. Anything else may be a constraint, and must not be lost in silence.
_IGNORED = {"display_data_type", "display_data", "service_time"}
_NUMBERS_PER_NODE = {"NODE_COORD_SECTION": 2, "DEMAND_SECTION": 1, "CAPACITY_SECTION": 1}
_MATRIX = "EDGE_WEIGHT_SECTION"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")


def parse_instance(path: Path, text: str) -> dict[str, Any]:
    """The instance JSON for open routes and ``VEHICLES`` drivers."""
    lines = _checked_lines(path, text)
    try:
        fields = parse_vrplib("\n".join(lines), compute_edge_weights=False)
    except (ValueError, RuntimeError, LookupError, TypeError) as error:
        raise InputError(f"{path}: neither instance JSON nor readable VRPLIB: {error}") from None
    for field, name in [("demand", "DEMAND_SECTION"), ("capacity", "CAPACITY")]:
        if field not in fields:
            raise InputError(f"{path}: neither instance JSON nor whole VRPLIB: no {name}")
    if not isinstance(fields.get("vehicles"), int) or not 0 < fields["vehicles"] <= MAX_DRIVERS:
        raise InputError(
            f"{path}: a line such as VEHICLES : 5 should give the number of drivers, "
            f"from 1 to {MAX_DRIVERS:,}"
        )
    if unread := fields.keys() - _READ - _DESCRIPTIVE - _IGNORED:
        names = ", ".join(sorted(unread)).upper()
        raise InputError(f"{path}: {names} is not supported; take it out to plan without it")
    try:
        return _document(fields)
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: the VRPLIB sections do not fit together: {error}") from None


def parse_routes(path: Path, text: str) -> dict[str, list[str]]:
    """A solution's routes. It counts nodes from 0, where an instance counts them from 1."""
    try:
        routes = parse_solution(re.sub(r"[^\S\r\n]", " ", text).title())["routes"]
    except (ValueError, LookupError):
        routes = []
    if not routes:
        raise InputError(f"{path}: neither JSON nor a VRPLIB solution (Route #1: 4 2 3)")
    return {f"d{n}": [str(node + 1) for node in route] for n, route in enumerate(routes, start=1)}


def _checked_lines(path: Path, text: str) -> list[str]:
    """The lines for vrplib, which trusts node numbers and wrapping, and ends at "EOF" in a name."""
    lines: list[str] = []
    legs: list[str] = []
    section, node = "", 0
    for number, line in enumerate(text.upper().splitlines(), start=1):
        cells = line.replace(":", " ").split()
        if not cells or cells[0].startswith("#") or cells[0] in ("NAME", "COMMENT"):
            continue
        if cells[0] == "EOF":
            break
        is_heading = cells[0].endswith("_SECTION")
        in_matrix = (cells[0] if is_heading else section) == _MATRIX
        (legs if in_matrix else lines).append(line)
        if is_heading:
            section, node = cells[0], 0
        elif count := _NUMBERS_PER_NODE.get(section):
            node += 1
            if node > MAX_ORDERS + 1:
                raise InputError(f"{path}: there are more orders than the limit of {MAX_ORDERS:,}")
            numeric = len(cells) == count + 1 and all(map(_NUMBER.fullmatch, cells))
            if not numeric or float(cells[0]) != node:
                raise InputError(
                    f"{path}, line {number}: {section} should go on with {node} and "
                    f"{'one number' if count == 1 else 'two numbers'}, not {line.strip()!r:.60}"
                )
    return [*lines, _MATRIX, " ".join(legs[1:])] if legs else lines


def _document(fields: dict[str, Any]) -> dict[str, Any]:
    demands = np.asarray(fields["demand"], float).tolist()
    if fields.get("dimension", len(demands)) != len(demands):
        raise ValueError(f"DIMENSION is {fields['dimension']}, with {len(demands)} demands")
    depots = np.ravel(fields.get("depot", 0)).tolist()
    if len(depots) != 1 or depots[0] not in range(len(demands)):
        raise ValueError("DEPOT_SECTION should name one of the nodes")
    nodes = [int(depots[0]), *(node for node in range(len(demands)) if node != depots[0])]
    if demands[nodes[0]]:
        raise ValueError(f"the depot, node {nodes[0] + 1}, has a demand")
    if np.size(fields["capacity"]) not in (1, fields["vehicles"]):
        raise ValueError(f"CAPACITY_SECTION should list {fields['vehicles']} vehicles")
    capacities = np.broadcast_to(fields["capacity"], fields["vehicles"]).tolist()
    document: dict[str, Any] = {
        "orders": [{"id": str(node + 1), "size": demands[node]} for node in nodes[1:]],
        "drivers": [{"id": f"d{n}", "capacity": q} for n, q in enumerate(capacities, start=1)],
        "depot": {},
    }
    if fields.get("edge_weight_type", "EUC_2D") in ("EUC_2D", "EXACT_2D"):
        if len(fields.get("node_coord", ())) != len(nodes):
            raise ValueError(f"NODE_COORD_SECTION should list {len(nodes)} nodes")
        for place, node in zip([document["depot"], *document["orders"]], nodes, strict=True):
            place["x"], place["y"] = map(float, fields["node_coord"][node])
    elif fields["edge_weight_type"] != "EXPLICIT":
        raise ValueError(f"EDGE_WEIGHT_TYPE {fields['edge_weight_type']} is not supported")
    elif np.size(fields.get("edge_weight", ())) != len(nodes) ** 2:
        raise ValueError(f"EDGE_WEIGHT_SECTION should give the legs between {len(nodes)} nodes")
    else:
        legs = np.reshape(fields["edge_weight"], (len(nodes), len(nodes)))
        document["distances"] = legs[np.ix_(nodes, nodes)]
    return document
