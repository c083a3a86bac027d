"""This module lists an inbox's files without opening them, so that a sensor can call it often."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from solver import InputError

MOST_FILES = 50_000

_NOT_INPUT = re.compile(
    r"[.~#].*|.*~|_success|__macosx|thumbs\.db|desktop\.ini|readme(\.rst)?|.*(\.md|:zone\.identifier)"
    r"|.*\.(part|partial|filepart|tmp|temp|crdownload|download|opdownload|swp|bak|lock|crc)",
    re.IGNORECASE,
)


class InboxFile(NamedTuple):
    """An inbox file is identified by its name, its size and the time of its last change."""

    name: str  # the path below the inbox, with forward slashes
    size: int
    mtime_ns: int


def listing(folder: Path) -> list[InboxFile]:
    """Return the inbox's files, sorted by name, without hidden and temporary ones.

    A file of unknown type is listed too, so that reading it reports the fault.
    """
    files = []
    try:
        for file in _walk(folder, "", set()):
            files.append(file)
            if len(files) > MOST_FILES:
                raise InputError(f"{folder}: over the limit of {MOST_FILES:,} files; move some out")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be listed: {error.strerror}") from None
    return sorted(files)


def _walk(folder: Path, prefix: str, visited: set[Path]) -> Iterator[InboxFile]:
    if (real := folder.resolve()) in visited:
        return
    visited.add(real)
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except FileNotFoundError:
        return
    for entry in entries:
        if _NOT_INPUT.fullmatch(entry.name):
            continue
        if entry.is_dir():
            yield from _walk(Path(entry.path), f"{prefix}{entry.name}/", visited)
            continue
        try:
            # A broken link is listed as itself, so that reading reports it.
            status = entry.stat(follow_symlinks=entry.is_file())
        except FileNotFoundError:
            continue
        yield InboxFile(prefix + entry.name, status.st_size, status.st_mtime_ns)
