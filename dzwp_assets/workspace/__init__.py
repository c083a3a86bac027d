"""A workspace: a folder with its settings and store."""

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
    """A workspace as it was when opened: open it again to see new settings."""

    root: Path
    settings: Settings
    store: Store

    @classmethod
    def open(cls, given: Folder = None) -> Self:
        root = find_workspace(given)
        if not (path := root / SETTINGS_FILE).is_file():
            raise InputError(f"{root} is not a workspace yet; `dzwp run` or `dzwp init` makes one")
        store = Store(root)
        # Before the settings, as a newer release's may hold names that this one would refuse.
        store.refuse_newer()
        return cls(root, parse_settings(read_settings_text(path), path), store)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.store)

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def exports(self) -> Path:
        return self.root / "exports"

    @property
    def notebooks(self) -> Path:
        return self.root / "notebooks"

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster_home"

    @property
    def is_live(self) -> bool:
        """Whether real drivers go out on its plans. Simulated waves rerun freely."""
        return self.settings.source.kind == "inbox"
