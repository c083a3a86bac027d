"""This module copies the notebooks into a workspace, and never overwrites an edited copy."""

import hashlib
import json
from pathlib import Path

from warehouse.store.files import replacing

FIRST_NOTEBOOK = "01_horizon.ipynb"


def copy_notebooks(folder: Path) -> list[str]:
    """Update the unedited copies, and return the names of edited copies that are out of date."""
    record = folder / ".originals.json"
    try:
        copied = json.loads(record.read_text())
    except (FileNotFoundError, ValueError):
        copied = {}
    behind = []
    for original in sorted(_originals().glob("*.ipynb")):
        copy = folder / original.name
        if not copy.exists() or _digest(copy) in (copied.get(copy.name), _digest(original)):
            with replacing(copy) as scratch:
                scratch.write_bytes(original.read_bytes())
            copied[copy.name] = _digest(original)
        elif copied.get(copy.name) != _digest(original):
            behind.append(copy.name)
    with replacing(record) as scratch:
        scratch.write_text(json.dumps(copied, indent=1))
    return behind


def _originals() -> Path:
    """Return the notebooks' folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "notebooks"
    return inside if inside.is_dir() else package.parent / "notebooks"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
