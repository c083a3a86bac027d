"""This module parses Solomon's format into the fields that a VRPLIB file would have."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.model.instance import MAX_ORDERS

_HEADING = re.compile(r"^\s*NUMBER\s+CAPACITY\s*$", re.IGNORECASE | re.MULTILINE)
_COLUMNS = "x, y, demand, ready time, due date and service time"


def is_solomon(text: str) -> bool:
    """Say whether a file's text has Solomon's heading ``NUMBER CAPACITY`` near its start."""
    return _HEADING.search(_opening(text)) is not None


def parse_fields(path: Path, text: str) -> dict[str, Any]:
    """Return the VRPLIB fields of a text in Solomon's format, or raise ``InputError``."""
    lines = [(number, line.split()) for number, line in enumerate(text.splitlines(), start=1)]
    start = next(number for number, cells in lines if _HEADING.match(" ".join(cells)))
    body = [(n, cells) for n, cells in lines[start:] if cells and not _is_remark(cells[0])]
    if len(body) < 3:
        raise InputError(f"{path}: should go on with the fleet, the depot and the customers")
    if len(body) > MAX_ORDERS + 2:
        raise InputError(f"{path}: there are more orders than the limit of {MAX_ORDERS:,}")
    vehicles, capacity = _numbers(path, *body[0], 2, "the number of vehicles and their capacity")
    rows = []
    for customer, (number, cells) in enumerate(body[1:]):
        rows.append(_numbers(path, number, cells, 7, f"customer {customer}, with its {_COLUMNS}"))
        if rows[-1][0] != customer:
            raise InputError(
                f"{path}, line {number}: should be customer {customer}, not {cells[0]}"
            )
    table = np.array(rows)
    return {
        "vehicles": int(vehicles) if vehicles.is_integer() else vehicles,
        "capacity": capacity,
        "node_coord": table[:, 1:3],
        "demand": table[:, 3],
        "time_window": table[:, 4:6],
        "service_time": table[:, 6],
    }


def _opening(text: str) -> str:
    return "\n".join(text[:2_000].splitlines())


def _is_remark(word: str) -> bool:
    return word.upper().startswith(("CUST", "#", "EOF"))


def _numbers(path: Path, number: int, cells: list[str], count: int, meaning: str) -> list[float]:
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise InputError(
            f"{path}, line {number}: should give {meaning}, not {' '.join(cells)!r:.60}"
        )
    return values
