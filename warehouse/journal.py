"""Marks of work that has not reached the warehouse, for whoever comes after a run that failed."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.layout import key_of, stem, wave_order
from warehouse.store.files import replacing

_MARK = "[0-9]*"


class Journal:
    """Its callers hold the store's lock."""

    def __init__(self, store: Path) -> None:
        self._begun, self._unpublished = store / "sealing", store / "unpublished"

    @contextmanager
    def sealing(self, scenario: str, first: str) -> Iterator[None]:
        """The block seals waves from ``first`` on, which is no later than ``unfinished_from``."""
        _mark(self._begun / scenario, first)
        yield
        _mark(self._unpublished / scenario, first)
        shutil.rmtree(self._begun / scenario)

    def half_sealed(self) -> set[str]:
        """The scenarios whose sealed waves may disagree until a run has sealed again."""
        return {mark.parent.name for mark in self._begun.glob(f"*/{_MARK}")}

    def unfinished_from(self, scenario: str) -> str | None:
        """The wave at which a sealing began, if it never ended or was never published."""
        folders = self._begun / scenario, self._unpublished / scenario
        keys = (key_of(mark.name) for folder in folders for mark in folder.glob(_MARK))
        return min(keys, key=wave_order, default=None)

    def note_publication(self) -> None:
        waiting = self.half_sealed()
        for folder in self._unpublished.glob("*/"):
            if folder.name not in waiting:
                shutil.rmtree(folder)


def _mark(folder: Path, wave: str) -> None:
    with replacing(folder / stem(wave)) as scratch:
        scratch.touch()
