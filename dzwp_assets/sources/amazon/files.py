"""This module finds Amazon's files, and reads them one route at a time."""

import json
import os
import re
from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from solver import InputError
from solver.formats.text import check_nesting, check_size, read_text, without_repeats

MOST_BYTES = 1_000_000_000

_NAME = re.compile(r"(|new_|eval_)(?:route|package)_data\.json")
_MARK = re.compile(r"\s*([{}:,]?)\s*")
_UNFINISHED = re.compile(r'\s*("[^"]*|[\w.+-]*)')
# NaN is how the files say "unknown"; tools that rewrite them put null in its place.
_CONSTANTS = {"NaN": None, "Infinity": inf, "-Infinity": -inf}


class FilePair(NamedTuple):
    """A file pair is a file of routes and the file of those routes' packages."""

    routes: Path
    packages: Path


def find_files(folder: Path) -> list[FilePair]:
    """Return every route file at any depth under ``folder``, each with its package file."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; `dzwp download` fetches Amazon's files")
    pairs = {
        FilePair(home / f"{name[1]}route_data.json", home / f"{name[1]}package_data.json")
        for home, names in _walk(folder)
        for name in map(_NAME.fullmatch, names)
        if name
    }
    if not pairs:
        raise InputError(
            f"{folder}: holds no route_data.json and package_data.json (plain, new_ or eval_); "
            "`dzwp download` fetches them"
        )
    for pair in pairs:
        for path, partner in (pair, pair[::-1]):
            if not path.is_file():
                raise InputError(f"{path}: missing; it belongs with {partner.name}")
            check_size(path, path.stat().st_size, MOST_BYTES)
    return sorted(pairs)


def read_routes(path: Path) -> Iterator[tuple[str, Any]]:
    """Yield each route's id and content.

    Routes are parsed one by one, because a whole parsed file would take several times its size.
    """
    text = read_text(path, MOST_BYTES)
    try:
        check_nesting(text)
        yield from _entries(text)
    except json.JSONDecodeError as error:
        ends_early = _UNFINISHED.fullmatch(text, error.pos) and error.msg != "Extra data"
        cause = "cut off" if ends_early else "not valid JSON"
        raise InputError(f"{path}: {cause}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _walk(folder: Path) -> Iterator[tuple[Path, list[str]]]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    seen = set()
    for home, subfolders, names in os.walk(folder, onerror=refuse, followlinks=True):
        subfolders.sort()
        if (real := Path(home).resolve()) in seen:
            subfolders.clear()
        else:
            seen.add(real)
            yield Path(home), names


def _entries(text: str) -> Iterator[tuple[str, Any]]:
    decode = json.JSONDecoder(
        object_pairs_hook=without_repeats, parse_constant=_CONSTANTS.get
    ).raw_decode

    def expect(marks: str, position: int) -> tuple[str, int]:
        found = _MARK.match(text, position)
        if not found or not found[1] or found[1] not in marks:
            raise json.JSONDecodeError(f"Expecting {' or '.join(marks)}", text, position)
        return found[1], found.end()

    if not re.match(r"\s*\{", text):
        raise ValueError("should be a JSON object of routes by their id")
    mark, position = expect("{", 0)
    if text.startswith("}", position):
        mark, position = expect("}", position)
    seen = set()
    while mark != "}":
        if not text.startswith('"', position):
            raise json.JSONDecodeError("Expecting a route id", text, position)
        route_id, position = decode(text, position)
        if route_id in seen:
            raise ValueError(f"the route {route_id!r} is given twice")
        seen.add(route_id)
        try:
            content, position = decode(text, expect(":", position)[1])
        except json.JSONDecodeError:
            raise
        except ValueError as error:
            raise ValueError(f"{route_id}: {error}") from None
        yield route_id, content
        mark, position = expect(",}", position)
    if position < len(text):
        raise json.JSONDecodeError("Extra data", text, position)
