"""This module defines what the command and Dagster need to know of a study."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from dzwp_assets.planning.progress import Progress, Share
from dzwp_assets.workspace import Workspace
from warehouse.sql.schema import Tables


@dataclass(frozen=True)
class Study:
    """A study answers one question, by filling its own tables in the warehouse."""

    name: str
    question: str
    # Its tables in warehouse/sql/studies/NAME.sql. Each is a Dagster asset.
    tables: tuple[str, ...]
    # Its second argument is `quick`. It returns all the rows of those tables.
    run: Callable[[Workspace, bool, Progress, Share], Tables]
    # Given the workspace's folder, returns what the command prints, by title.
    findings: Callable[[Path], dict[str, pl.DataFrame]]
    # The assets of dispatch that it reads. One that generates its own waves reads none.
    reads: tuple[str, ...] = ()
