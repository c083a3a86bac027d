"""How long the notebooks wait for the warehouse."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from warehouse.location import WORKSPACE_VARIABLE
from warehouse.queries import reading

_NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def query_seconds(workspace: Path) -> dict[str, list[float]]:
    """By notebook, each visit to the warehouse, from opening it to having the rows."""
    return {path.stem: _run(path, workspace) for path in sorted(_NOTEBOOKS.glob("*.ipynb"))}


def _run(notebook: Path, workspace: Path) -> list[float]:
    seconds = []

    @contextmanager
    def timed_reading(database: Path) -> Iterator[Any]:
        began = time.perf_counter()
        with reading(database) as connection:
            yield connection
        seconds.append(time.perf_counter() - began)

    cells = json.loads(notebook.read_bytes())["cells"]
    with (
        patch.dict(os.environ, {WORKSPACE_VARIABLE: str(workspace)}),
        patch("warehouse.zone_wave.reading", timed_reading),
        patch("warehouse.queries.reading", timed_reading),
        patch("warehouse.display.show"),
    ):
        exec("\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"), {})
    return seconds
