"""VRPLIB instances and solutions. Orders are named by node number, and drivers d1, d2, …"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from vrplib.parse import parse_solution, parse_vrplib

from solver.errors import InputError
from solver.model.instance import MAX_DRIVERS, MAX_ORDERS

_READ = {"dimension", "vehicles", "capacity", "node_coord", "demand", "depot"}
_DESCRIPTIVE = {"type", "edge_weight_type", "edge_weight_format", "node_coord_type"}
# These change no plan. Anything else may be a constraint, and must not be lost in silence.
_IGNORED = {"display_data_type", "display_data", "service_time"}
_NUMBERS_PER_NODE = {"NODE_COORD_SECTION": 2, "DEMAND_SECTION": 1, "CAPACITY_SECTION": 1}
_MATRIX = "EDGE_WEIGHT_SECTION"
# Each fills a triangle row by row, from this diagonal. One's columns are the other's rows.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")


def parse_instance(path: Path, text: str) -> tuple[dict[str, Any], bool]:
    """The instance JSON for open routes, and whether the file says how many drivers there are.

    If it does not, there is one for each order.
    """
    lines, legs = _checked_lines(path, text)
    try:
        fields = parse_vrplib("\n".join(lines), compute_edge_weights=False)
    except (ValueError, RuntimeError, LookupError, TypeError) as error:
        raise InputError(f"{path}: neither instance JSON nor readable VRPLIB: {error}") from None
    for field, name in [("demand", "DEMAND_SECTION"), ("capacity", "CAPACITY")]:
        if field not in fields:
            raise InputError(f"{path}: neither instance JSON nor whole VRPLIB: no {name}")
    has_fleet = "vehicles" in fields or np.ndim(fields["capacity"]) > 0
    most = min(max(np.size(fields["demand"]) - 1, 1), MAX_DRIVERS)
    fields.setdefault("vehicles", np.size(fields["capacity"]) if has_fleet else most)
    if np.array_equal(fields.get("distance"), 0):  # no limit
        del fields["distance"]
    if not isinstance(fields["vehicles"], int) or not 0 < fields["vehicles"] <= MAX_DRIVERS:
        raise InputError(
            f"{path}: a line such as VEHICLES : 5 should give the number of drivers, "
            f"from 1 to {MAX_DRIVERS:,}"
        )
    if unread := fields.keys() - _READ - _DESCRIPTIVE - _IGNORED:
        names = ", ".join(sorted(unread)).upper()
        raise InputError(f"{path}: {names} is not supported; take it out to plan without it")
    try:
        return _document(fields, legs), has_fleet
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


def _checked_lines(path: Path, text: str) -> tuple[list[str], list[str]]:
    """The lines for vrplib, and those of the matrix, of which it knows only two layouts.

    It trusts node numbers, wants specifications first, and ends at "EOF" in a name.
    """
    specifications: dict[str, str] = {}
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
        if ":" in line and not is_heading:
            value = " ".join(cells[1:])
            if specifications.setdefault(cells[0], value) != value:
                raise InputError(f"{path}, line {number}: {cells[0]} is given a second value")
            continue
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
    return [*(f"{name} : {value}" for name, value in specifications.items()), *lines], legs[1:]


def _document(fields: dict[str, Any], legs: list[str]) -> dict[str, Any]:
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
    kind = fields.get("edge_weight_type", "EUC_2D")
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
    return document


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
