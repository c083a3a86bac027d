"""A workspace: a folder with its settings, source and store."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from dzwp_assets.workspace.settings_file import parse_settings, read_settings_text
from solver import InputError
from warehouse.location import SETTINGS_FILE, Folder, find_workspace
from warehouse.store import Store


@dataclass(frozen=True)
class Workspace:
    """A workspace as it was when opened: open it again to see new settings or files."""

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

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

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

    def inbox_waves(self) -> list[Wave]:
        """The waves that have rows in the inbox; none if the source is simulated."""
        return self.source.waves() if self.is_live else []

    def first_waves(self, number: int) -> list[Wave]:
        """Counted from the calendar's start, or from the first day that the inbox has rows for."""
        day = next((wave.day for wave in self.inbox_waves()), None)
        return self.settings.calendar.first_waves(number, day)

    @cached_property
    def source(self) -> Any:
        from dzwp_assets.sources.amazon.source import AmazonSource
        from dzwp_assets.sources.inbox.source import InboxSource

        settings, cache = self.settings, self.root / "cache"
        if self.is_live:
            return InboxSource(self.inbox, cache / "inbox", settings)
        folder = settings.source.folder if settings.source.kind == "amazon" else None
        folder = folder and self.root / folder.expanduser()
        return AmazonSource(folder, cache / "amazon", settings.simulation, settings.calendar)
