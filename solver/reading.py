"""Instance and plan files."""

import json
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from solver.errors import InputError
from solver.instance import MAX_DRIVERS, Instance


def read_instance(path: str | PathLike[str]) -> Instance:
    """Read instance JSON, or a VRPLIB file as open routes for ``VEHICLES`` drivers."""
    path = Path(path)
    text = _read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
        document = _parse_json(path, text)
        if not isinstance(document, dict):
            raise InputError(f"{path}: should hold one JSON object, with orders and drivers")
    else:
        document = _parse_vrplib(path, text)
    return Instance.from_dict({"name": path.stem} | document, source=path)


def read_plans(path: str | PathLike[str]) -> list[dict[str, list[str]]]:
    """The routes of each plan in a file: frontier JSON, one plan of it, or its routes alone."""
    path = Path(path)
    match _parse_json(path, _read_text(path)):
        case {"plans": [{}, *_] as plans}:
            return [_routes(path, plan) for plan in plans]
        case document:
            return [_routes(path, document)]


def _routes(path: Path, plan: Any) -> dict[str, list[str]]:
    routes = plan.get("routes", plan) if isinstance(plan, dict) else None
    if not isinstance(routes, dict):
        raise InputError(f'{path}: a plan looks like {{"routes": {{"d1": ["o1", "o2"]}}}}')
    for driver_id, route in routes.items():
        if not isinstance(route, list) or not all(isinstance(id_, str | int) for id_ in route):
            raise InputError(f"{path}: the route of {driver_id!r} should be a list of order ids")
    return {driver_id: [str(id_) for id_ in route] for driver_id, route in routes.items()}


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def _parse_json(path: Path, text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r} appears twice in one object")
        return entries

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON, or cut off: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None


def _parse_vrplib(path: Path, text: str) -> dict[str, Any]:
    try:
        fields = parse_vrplib(text, compute_edge_weights=False)
    except (ValueError, RuntimeError, LookupError, TypeError) as error:
        raise InputError(f"{path}: neither instance JSON nor readable VRPLIB: {error}") from None
    for field, name in [("demand", "DEMAND_SECTION"), ("capacity", "CAPACITY")]:
        if field not in fields:
            raise InputError(f"{path}: neither instance JSON nor whole VRPLIB: no {name}")
    if not isinstance(fields.get("vehicles"), int) or not 0 < fields["vehicles"] <= MAX_DRIVERS:
        raise InputError(f"{path}: VEHICLES should give the number of drivers, 1 to {MAX_DRIVERS}")
    if unread := {"time_window", "backhaul", "distance"} & fields.keys():
        raise InputError(f"{path}: {', '.join(sorted(unread)).upper()} is not supported")
    try:
        return _vrplib_document(fields)
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: the VRPLIB sections do not fit together: {error}") from None


def _vrplib_document(fields: dict[str, Any]) -> dict[str, Any]:
    demands = np.asarray(fields["demand"], float)
    if fields.get("dimension", len(demands)) != len(demands):
        raise ValueError(f"DIMENSION is {fields['dimension']}, with {len(demands)} demands")
    depots = np.ravel(fields.get("depot", 0))
    if len(depots) != 1:
        raise ValueError(f"there should be one depot, not {len(depots)}")
    nodes = [int(depots[0]), *(node for node in range(len(demands)) if node != depots[0])]
    capacities = np.broadcast_to(fields["capacity"], fields["vehicles"]).tolist()
    document: dict[str, Any] = {
        "orders": [{"id": str(node + 1), "size": demands[node]} for node in nodes[1:]],
        "drivers": [{"id": f"d{n}", "capacity": q} for n, q in enumerate(capacities, start=1)],
        "depot": {},
    }
    if "edge_weight" in fields:
        document["distances"] = np.asarray(fields["edge_weight"])[np.ix_(nodes, nodes)]
    elif fields.get("edge_weight_type", "EUC_2D") not in ("EUC_2D", "EXACT_2D"):
        raise ValueError(f"EDGE_WEIGHT_TYPE {fields['edge_weight_type']} is not supported")
    elif len(fields.get("node_coord", ())) != len(nodes):
        raise ValueError(f"NODE_COORD_SECTION should list {len(nodes)} nodes")
    else:
        for place, node in zip([document["depot"], *document["orders"]], nodes, strict=True):
            place["x"], place["y"] = map(float, fields["node_coord"][node])
    return document
