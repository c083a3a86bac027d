"""This module builds and caches the graph on which OSRM routes, from an extract."""

import json
import os
import re
import shutil
import subprocess
import sys
import uuid
from importlib import metadata
from pathlib import Path

from filelock import FileLock

from dzwp_assets.roads.cache import key_of, mark_used
from dzwp_assets.roads.extract import Extract
from dzwp_assets.roads.router import Progress
from solver import InputError

_PROFILE = Path(__file__).with_name("profile.lua")
_GRAPH = "map.osrm"
_SIZES = "sizes.json"


def graph_key(extract: Extract, profile: str) -> str:
    """Return the cache key of a graph, which also covers OSRM's version and dzwp's profile."""
    return key_of(extract.digest, profile, _bindings().version, _PROFILE.read_bytes())


def built_graph(extract: Extract, profile: str, cache: Path, progress: Progress) -> Path:
    """Return the path of the extract's graph for a profile, and build the graph if needed.

    A finished graph's files are never overwritten, because that would crash a process that has them
    open.
    """
    folder = cache / "graphs" / graph_key(extract, profile)
    if not _is_complete(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not _is_complete(folder):
                for left in (folder, *folder.parent.glob(f"{folder.name}.*.partial")):
                    shutil.rmtree(left, ignore_errors=True)
                _build(extract, profile, folder, progress)
    mark_used(folder)
    return folder / _GRAPH


def _bindings() -> metadata.Distribution:
    try:
        return metadata.distribution("osrm-bindings")
    except metadata.PackageNotFoundError:
        need = "osrm-bindings, which is built for Linux and Apple silicon"
        if sys.version_info < (3, 12):
            need = f"Python 3.12 or newer, and this is 3.{sys.version_info.minor}"
        raise InputError(f"a road extract needs {need}; an OSRM server's url works here") from None


def _sizes(folder: Path) -> dict[str, int]:
    return {file.name: file.stat().st_size for file in folder.glob(f"{_GRAPH}*")}


def _is_complete(folder: Path) -> bool:
    try:
        return json.loads((folder / _SIZES).read_bytes()) == _sizes(folder)
    except (OSError, ValueError):
        return False


def _build(extract: Extract, profile: str, folder: Path, progress: Progress) -> None:
    # The folder has a unique name, because a killed build's OSRM may still write to the old one.
    partial = folder.with_name(f"{folder.name}.{uuid.uuid4().hex}.partial")
    partial.mkdir()
    advance = progress(f"Building the {profile} graph of {extract.path.name}", 2)
    try:
        # OSRM refuses a path with a space in it, so it is given only names in its own folder.
        source = partial / re.sub(r"[^\w.]", "_", extract.path.name)
        source.symlink_to(extract.path.absolute())
        shutil.copy(_PROFILE, partial)
        cause = _run(partial, profile, "extract", source.name, "-p", _PROFILE.name, "-o", _GRAPH)
        source.unlink()
        if cause:
            if "no edges" in cause.lower():
                raise InputError(f"{extract.path}: the extract has no roads for a {profile}")
            if re.search("pbf|xml|zip|zlib|uncompress|format|buffer|sorted", cause, re.IGNORECASE):
                raise extract.damaged(cause)
            raise InputError(f"{extract.path}: OSRM could not read the extract ({cause})")
        extract.require_unchanged()
        advance()
        # Contraction is slower to build than a partition, and its tables are five times quicker.
        if cause := _run(partial, profile, "contract", _GRAPH):
            raise InputError(f"{extract.path}: OSRM could not build the graph ({cause})")
        (partial / _SIZES).write_text(json.dumps(_sizes(partial)), encoding="utf-8")
        partial.rename(folder)
        advance()
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _run(folder: Path, profile: str, tool: str, *arguments: object) -> str | None:
    """Run one of OSRM's tools in ``folder``. Return the cause if it fails, or else None."""
    package = Path(str(_bindings().locate_file("osrm")))
    stock = {"DZWP_OSRM_PROFILES": str(package / "share/profiles"), "DZWP_OSRM_PROFILE": profile}
    done = subprocess.run(
        # `python -m osrm` is not used, because its child would outlive an interruption.
        [package / "bin" / f"osrm-{tool}", "--verbosity=ERROR", *map(str, arguments)],
        cwd=folder,
        env=os.environ | stock,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode == 0:
        return None
    message = re.sub(r"\x1b\[\d*m|\[[^\]]*\]|(?s:terminate called.*?what\(\):)", "", done.stderr)
    return " ".join(message.split())[:300] or f"status {done.returncode}; memory may have run out"
