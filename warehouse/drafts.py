"""Waves on their way through the stages. A damaged draft counts as absent, and is made again."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock

from warehouse.errors import DamagedError
from warehouse.layout import PLAIN_NAME, names_in, stem
from warehouse.store.bundles import Bundle, read_bundle, write_bundle
from warehouse.versions import Tables, mark_format

_MOST_IN_MEMORY = 200
_SMALL_BYTES = 500_000


class Drafts:
    def __init__(self, store: Path) -> None:
        self._store = store
        # Each stage and check reads the draft again, and parsing it would be a fifth of their time.
        self._saved: dict[Path, tuple[bytes, Bundle]] = {}

    def lock(self, scenario: str, wave: str) -> BaseFileLock:
        """Held to change a wave's draft."""
        return FileLock(self._store / "locks" / scenario / f"{stem(wave)}.lock")

    def read(self, scenario: str, wave: str) -> Bundle | None:
        path = self._file(scenario, wave)
        with suppress(DamagedError, FileNotFoundError):
            saved = self._saved.get(path)
            return saved[1].copy() if saved and saved[0] == path.read_bytes() else read_bundle(path)
        return None

    def save(self, scenario: str, wave: str, bundle: Bundle) -> None:
        path = self._file(scenario, wave)
        content = self._write(path, bundle)
        self._saved.pop(path, None)
        if len(self._saved) < _MOST_IN_MEMORY and len(content) < _SMALL_BYTES:
            self._saved[path] = content, bundle.copy()

    def discard(self, scenario: str, wave: str) -> None:
        path = self._file(scenario, wave)
        self._saved.pop(path, None)
        path.unlink(missing_ok=True)
        self.discard_searches(scenario, wave)

    def keep_search(self, scenario: str, wave: str, mark: str, tables: Tables) -> None:
        """Keep a search until its wave is sealed, so that a run that dies loses none that ended."""
        self._write(self._searches(scenario, wave) / f"{mark}.parquet", Bundle(tables))

    def kept_searches(self, scenario: str, wave: str) -> Iterator[Tables]:
        folder = self._searches(scenario, wave)
        for name in names_in(folder, PLAIN_NAME):
            with suppress(DamagedError):
                if bundle := read_bundle(folder / name):
                    yield bundle.tables

    def discard_searches(self, scenario: str, wave: str) -> None:
        shutil.rmtree(self._searches(scenario, wave), ignore_errors=True)

    def _write(self, path: Path, bundle: Bundle) -> bytes:
        mark_format(self._store)
        return write_bundle(path, bundle, durable=False)

    def _file(self, scenario: str, wave: str) -> Path:
        return self._searches(scenario, wave).with_suffix(".parquet")

    def _searches(self, scenario: str, wave: str) -> Path:
        return self._store / "drafts" / scenario / stem(wave)
