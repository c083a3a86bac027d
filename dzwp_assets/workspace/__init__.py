"""This package opens a workspace, which is the folder of one platform's settings and data."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from dzwp_assets.ledger.database import Ledger
from dzwp_assets.workspace.settings import Settings
from dzwp_assets.workspace.settings_file import parse_settings, read_settings_text
from solver import InputError
from warehouse.location import SETTINGS_FILE, Folder, find_workspace
from warehouse.store.store import Store


@dataclass(frozen=True)
class Workspace:
    """A workspace is a folder with its settings and store. Open it again to see new settings."""

    root: Path
    settings: Settings
    store: Store

    @classmethod
    def open(cls, given: Folder = None) -> Self:
        """Open the given workspace, or else the default one, and read its settings.

        Raise ``InputError`` if the folder has no valid dzwp.toml.
        """
        root = find_workspace(given)
        if not (path := root / SETTINGS_FILE).is_file():
            raise InputError(f"{root} is not a workspace yet; `dzwp run` or `dzwp init` makes one")
        store = Store(root)
        # Before the settings, as a newer release's may hold names that this one would refuse.
        store.refuse_newer()
        return cls(root, parse_settings(read_settings_text(path), path), store)

    @cached_property
    def ledger(self) -> Ledger:
        """Return the workspace's ledger, whose file is opened on first use."""
        return Ledger(self.store)

    @property
    def inbox(self) -> Path:
        """Return the folder for the platform's tables of orders, sign-ups and events."""
        return self.root / "inbox"

    @property
    def exports(self) -> Path:
        """Return the folder to which exports are written."""
        return self.root / "exports"

    @property
    def notebooks(self) -> Path:
        """Return the folder of the workspace's copies of the notebooks."""
        return self.root / "notebooks"

    @property
    def dagster_home(self) -> Path:
        """Return the folder of Dagster's configuration and history."""
        return self.root / "dagster_home"

    @property
    def is_live(self) -> bool:
        """Return whether real drivers go out on the plans, as they do if the source is an inbox."""
        return self.settings.source.kind == "inbox"
