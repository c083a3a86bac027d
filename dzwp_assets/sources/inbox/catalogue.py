"""What the inbox holds, kept on disk: a file is parsed once, and opened only for its waves."""

import io
import os
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

import polars as pl
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from dzwp_assets.sources.inbox.columns import ORDER, SIGN_UP
from dzwp_assets.sources.inbox.errors import Fault
from dzwp_assets.sources.inbox.files import InboxFile, listing
from dzwp_assets.sources.inbox.reading import Contents, read_file
from dzwp_assets.sources.inbox.repeats import CLAIMS, find_repeats
from dzwp_assets.sources.inbox.rows import ROWS, largest_capacity
from dzwp_assets.sources.inbox.rules import Rules
from solver import InputError
from warehouse.store.files import replacing
from warehouse.store.fingerprints import fingerprint

_VERSION = 1  # Raise it when the same file and settings would give other rows or faults.


class Entry(BaseModel):
    """What is known of one file without opening it."""

    checksum: int  # of its stored rows: Parquet would not notice a changed byte
    waves: list[str]
    faults: list[Fault]
    counts: dict[str, int]
    largest_capacity: float | None


class Index(BaseModel):
    entries: dict[str, Entry] = {}  # by key, in the order of the files' names
    repeated: list[str] = []
    repeat_faults: list[Fault] = []


class Catalogue:
    """The inbox as it was when this was made."""

    def __init__(self, folder: Path, cache: Path, rules: Rules) -> None:
        self._folder, self._cache, self._rules = folder, cache, rules
        self._rows: dict[str, pl.DataFrame] = {}
        self._files = self._list()
        self.index = self._stored_index()
        if not self._is_current():
            cache.mkdir(parents=True, exist_ok=True)
            with FileLock(cache / "index.lock"):
                # Another process may have done the work while this one waited.
                self._files, self.index = self._list(), self._stored_index()
                if not self._is_current():
                    self._update()

    def rows(self, key: str) -> pl.DataFrame:
        if key not in self._rows:
            with suppress(OSError):
                stored = self._path(key).read_bytes()
                if zlib.crc32(stored) == self.index.entries[key].checksum:
                    self._rows[key] = pl.read_parquet(stored)
        if key not in self._rows:
            self._rows[key] = self._read(key).rows
            # The next run then rebuilds what is damaged.
            self._path(key).unlink(missing_ok=True)
        return self._rows[key]

    def _list(self) -> dict[str, InboxFile]:
        rules = self._rules
        settings = rules.settings.model_dump(exclude={"settle_seconds"})
        calendar = rules.calendar and rules.calendar.model_dump(exclude={"days_ahead"})
        terms = fingerprint(_VERSION, settings, calendar, rules.zones)
        return {fingerprint(terms, file): file for file in listing(self._folder)}

    def _stored_index(self) -> Index:
        try:
            checksum, _, text = (self._cache / "index").read_bytes().partition(b"\n")
            if checksum == b"%d" % zlib.crc32(text):
                return Index.model_validate_json(text)
        except (OSError, ValidationError):
            pass
        return Index()

    def _reusable(self) -> set[str]:
        """Files whose rows are stored. One that could not be read is tried again each time."""
        stored = {path.stem for path in self._cache.glob("*.parquet")}
        return stored & self.index.entries.keys()

    def _is_current(self) -> bool:
        return self._files.keys() == self.index.entries.keys() == self._reusable()

    def _update(self) -> None:
        reusable = self._reusable()
        new = [key for key in self._files if key not in reusable]
        entries = {
            key: self.index.entries[key] if key in reusable else self._store(key)
            for key in self._files
        }
        self.index = self.index.model_copy(update={"entries": entries})
        repeated, faults = find_repeats(self._possible_repeats(new))
        self.index = Index(entries=entries, repeated=repeated, repeat_faults=faults)
        text = self.index.model_dump_json().encode()
        with replacing(self._cache / "index") as scratch:
            scratch.write_bytes(b"%d\n%s" % (zlib.crc32(text), text))
        for path in self._cache.glob("*.parquet"):
            if path.stem not in entries:
                path.unlink(missing_ok=True)

    def _possible_repeats(self, new: list[str]) -> pl.DataFrame:
        """Only a new file can add a repeat, so old files are searched just for its claims."""
        keys = [key for key, entry in self.index.entries.items() if _has_rows(entry)]
        fresh = self._scan([key for key in keys if key in set(new)], pl.lit(True))
        claims = pl.concat([fresh["claim"], pl.Series(self.index.repeated, dtype=pl.String)])
        wanted = pl.col("claim").is_in(claims.implode())
        old = self._scan(sorted(set(keys) - set(new)), wanted)
        return pl.concat([fresh, old])

    def _scan(self, keys: list[str], wanted: pl.Expr) -> pl.DataFrame:
        if keys:
            with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
                scan = pl.scan_parquet(list(map(self._path, keys)), glob=False)
                return scan.select(CLAIMS).filter(wanted).collect()
        return pl.concat([ROWS.to_frame(), *map(self.rows, keys)]).select(CLAIMS).filter(wanted)

    def _store(self, key: str) -> Entry:
        rows, faults, left_out = self._read(key)
        buffer = io.BytesIO()
        rows.write_parquet(buffer, compression="lz4")
        if os.access(self._folder / self._files[key].name, os.R_OK):
            self._path(key).write_bytes(buffer.getvalue())
        nouns = Counter(rows["noun"].to_list())
        return Entry(
            checksum=zlib.crc32(buffer.getvalue()),
            waves=rows["waves"].explode().drop_nulls().unique().sort().to_list(),
            faults=faults,
            counts={"orders": nouns[ORDER.noun], "sign-ups": nouns[SIGN_UP.noun], **left_out},
            largest_capacity=largest_capacity(rows),
        )

    def _read(self, key: str) -> Contents:
        file = self._files[key]
        path = self._folder / file.name
        name = os.fsencode(file.name).decode(errors="replace")
        contents = read_file(path, name, self._rules)
        if not _is_unchanged(path, file):
            raise InputError(f"{name}: changed while the inbox was being read; run again")
        return contents

    def _path(self, key: str) -> Path:
        return self._cache / f"{key}.parquet"


def _has_rows(entry: Entry) -> bool:
    return bool(entry.counts["orders"] or entry.counts["sign-ups"])


def _is_unchanged(path: Path, file: InboxFile) -> bool:
    try:
        status = path.stat(follow_symlinks=path.is_file())
    except OSError:
        return False
    return (status.st_size, status.st_mtime_ns) == (file.size, file.mtime_ns)
