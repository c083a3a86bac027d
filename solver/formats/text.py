"""This module reads files as text and as JSON, within limits on size and nesting."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import InputError

# Room for the distance matrix of 5,000 orders.
MAX_BYTES = 256_000_000
MAX_NESTING = 32

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def read_text(path: Path, most_bytes: int = MAX_BYTES) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        check_size(path, size := path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            content = file.read() if size else file.read(most_bytes + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    check_size(path, len(content), most_bytes)
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def check_size(path: Path, size: int, most_bytes: int) -> None:
    """Raise ``InputError`` if a file of ``size`` bytes is larger than ``most_bytes``."""
    if size > most_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {most_bytes / 1e6:,g} MB")


def parse_json(path: Path, text: str) -> Any:
    """Parse a file's JSON. Bad syntax, deep nesting or a repeated key raises ``InputError``."""
    try:
        check_nesting(text)
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON, or cut off: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def check_nesting(text: str) -> None:
    """Raise ``ValueError`` if a JSON text is nested more deeply than ``MAX_NESTING``.

    The brackets are counted in numpy, because a Python loop would take longer than the parsing.
    """
    marks = re.sub(rb"\\.", b"", text.encode()).translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    brackets = np.frombuffer(re.sub(rb'"[^"]*"?', b"", marks), np.uint8)
    steps = np.where((brackets == ord("{")) | (brackets == ord("[")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise ValueError(f"nested more deeply than the limit of {MAX_NESTING} levels")


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object's pairs as a dict, or raise ``ValueError`` if a key is repeated.

    A plain dict would silently drop one of two entries that have the same key.
    """
    if len(entries := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {key!r} appears twice in one object")
    return entries
