"""This module reads the files that are in the inbox now, each at most once."""

import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

import polars as pl

from dzwp_assets.sources.inbox.ingest.files import InboxFile, listing
from dzwp_assets.sources.inbox.ingest.source import zones_of
from dzwp_assets.sources.inbox.parse.columns import EVENT, ORDER, SIGN_UP
from dzwp_assets.sources.inbox.parse.faults import describe
from dzwp_assets.sources.inbox.parse.reading import Contents, read_file
from dzwp_assets.sources.inbox.parse.rows import IS_EVENT, NO_ROWS
from dzwp_assets.sources.inbox.parse.unit_checks import Stated, clashes
from dzwp_assets.sources.inbox.parse.units import find_unit
from dzwp_assets.sources.inbox.rules import Pace, Rules
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings
from warehouse.sql.schema import DETAILS
from warehouse.versions import fingerprint

_READERS_VERSION = 5  # Raise it when the same file and settings would give other rows or faults.

_EMPTIED = "it has no rows now, so those that it had still stand; delete it to withdraw them"

Listed = dict[str, Any]  # a row of inbox_files


def rules_of(settings: Settings) -> Rules:
    """Return the rules with which a workspace that has these settings reads its inbox."""
    calendar, zones, currency = settings.calendar, zones_of(settings), settings.dispatch.currency
    zone_terms = [settings.terms(zone.name).columns() for zone in zones]
    paces = tuple(Pace(*(own[name] for name in Pace._fields)) for own in zone_terms)
    known = settings.inbox, calendar.tzinfo, tuple(zones), calendar
    return Rules(*known, currency=currency, paces=paces, vehicles=settings.vehicles)


class InboxScan:
    """A scan lists the inbox once, finds the files that have changed, and reads files on demand."""

    def __init__(self, workspace: Workspace, known: dict[str, Listed]) -> None:
        """List the inbox. ``known`` holds the files as the ledger last listed them."""
        settings, self._folder, self._known = workspace.settings, workspace.inbox, known
        calendar = settings.calendar
        self._rules = rules_of(settings)
        settings_digest = fingerprint(
            _READERS_VERSION,
            settings.inbox.model_dump(exclude={"settle_seconds"}),
            calendar.model_dump(exclude={"days_ahead"}),
            self._rules.zones,
            self._rules.currency,
            self._rules.paces,
            {name: vehicle.model_dump() for name, vehicle in settings.vehicles.items()},
        )
        self._files = {
            os.fsencode(file.name).decode(errors="backslashreplace"): file
            for file in listing(self._folder)
        }
        self._marks = {
            name: fingerprint(settings_digest, file) for name, file in self._files.items()
        }
        self._contents: dict[str, Contents] = {}

    @property
    def changed(self) -> list[str]:
        """Return the files that are new, modified or unreadable, or whose settings changed."""
        return [n for n, mark in self._marks.items() if self._known.get(n, {}).get("mark") != mark]

    @property
    def gone(self) -> list[str]:
        """Return the files that the ledger lists, but that are no longer in the inbox."""
        return [name for name in self._known if name not in self._files]

    @property
    def readable(self) -> list[str]:
        """Return the files read so far that were readable. The others keep their old rows."""
        return [name for name, contents in self._contents.items() if not contents.unreadable]

    @property
    def with_rows(self) -> list[str]:
        """Return the files read so far that have rows.

        An empty file may be half written, so it must not withdraw its old rows.
        """
        return [name for name, contents in self._contents.items() if len(contents.rows)]

    @property
    def unreadable(self) -> list[str]:
        """Return the files that this scan has tried and failed to read."""
        return [name for name, contents in self._contents.items() if contents.unreadable]

    def read(self, names: Iterable[str]) -> pl.DataFrame:
        """Read these files, and return the rows of all files read so far, sorted by file."""
        for name in (set(names) & self._files.keys()) - self._contents.keys():
            self._contents[name] = self._read(name, self._files[name])
        refused, frames = self._refused_units(), [NO_ROWS]
        for _, contents in sorted(self._contents.items()):
            rows, faults = contents.rows, pl.col("header_faults")
            for sheet, stated in contents.units:
                if fault := refused.get(stated[1:]):
                    its_rows = pl.col("sheet").eq_missing(pl.lit(sheet, pl.String))
                    more = faults.list.concat(pl.lit(f"{stated.label} is refused: {fault}"))
                    rows = rows.with_columns(pl.when(its_rows).then(more).otherwise(faults))
            frames.append(rows)
        return pl.concat(frames)

    def listed(self, rows: pl.DataFrame) -> list[Listed]:
        """Return the new rows of ``inbox_files``, given the judged ``rows`` of the files read."""
        by_file, refused = rows.partition_by("file", as_dict=True), self._refused_units()
        listed = {name: self._known.get(name, {}) for name in self._files}
        for name, contents in self._contents.items():
            own = by_file.get((name,), rows.clear())
            kinds = Counter(own["kind"].to_list())
            counts = {
                "orders": kinds[ORDER.noun],
                "sign-ups": kinds[SIGN_UP.noun],
                "events": kinds[EVENT.noun],
            }
            listed[name] = {
                "file": name,
                "mark": None if contents.unreadable else self._marks[name],
                "starts_at": own.filter(~IS_EVENT)["starts_at"].min(),
                "counts": [
                    {"what": what, "number": number}
                    for what, number in (counts | contents.left_out).items()
                    if number
                ],
                "faults": [contents.unreadable] if contents.unreadable else describe(own),
                "has_details": own.select(
                    pl.any_horizontal(pl.col(DETAILS).is_not_null()).any()
                ).item(),
                "notes": [*contents.notes, *[f"{name}: {_EMPTIED}"] * self._is_emptied(name)],
                "units": [
                    {"quantity": stated.quantity, "unit": stated.unit and stated.unit.name}
                    for _, stated in contents.units
                    if stated[1:] not in refused
                ],
            }
        return [listed[name] for name in sorted(listed)]

    def _is_emptied(self, name: str) -> bool:
        """Say whether a file that had orders or sign-ups now has no row at all."""
        was, contents = self._known.get(name), self._contents[name]
        had_rows = was and (was["starts_at"] or f"{name}: {_EMPTIED}" in was["notes"])
        return bool(had_rows) and not contents.unreadable and contents.rows.is_empty()

    def _refused_units(self) -> dict[tuple[str, Any], str]:
        """Return the fault of each unit that clashes with another, unless it was already in use."""
        in_use = [
            Stated(name, own["quantity"], own["unit"] and find_unit(own["unit"]))
            for name, file in self._known.items()
            if name in self._files
            for own in file["units"]
        ]
        present = [stated for stated in in_use if stated.label not in self._contents]
        present += [stated for own in self._contents.values() for _, stated in own.units]
        found, first = clashes(present, self._rules), {stated[1:] for stated in in_use}
        return {sort: fault for sort, fault in found.items() if sort not in first}

    def _read(self, name: str, file: InboxFile) -> Contents:
        path = self._folder / file.name
        contents = read_file(path, name, self._rules)
        try:
            status = path.stat(follow_symlinks=path.is_file())
            if (status.st_size, status.st_mtime_ns) == (file.size, file.mtime_ns):
                return contents
        except OSError:
            pass
        return Contents(NO_ROWS, {}, f"{name}: changed while it was being read; run again")
