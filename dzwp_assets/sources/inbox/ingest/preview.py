"""This module shows how a workspace's inbox would receive some files, and records nothing."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from dzwp_assets.ledger.database import AMONG, Ledger
from dzwp_assets.sources.inbox.formats.sheets import UnreadableError
from dzwp_assets.sources.inbox.ingest.files import listing
from dzwp_assets.sources.inbox.ingest.receiving import judge_rows
from dzwp_assets.sources.inbox.ingest.scan import rules_of
from dzwp_assets.sources.inbox.ingest.single_wave import Reading
from dzwp_assets.sources.inbox.ingest.source import inbox_files
from dzwp_assets.sources.inbox.parse.faults import describe
from dzwp_assets.sources.inbox.parse.reading import Contents, open_tables, read_file, read_tables
from dzwp_assets.sources.inbox.parse.rows import KEY, NO_ROWS
from dzwp_assets.sources.inbox.parse.unit_checks import Stated, clashes
from dzwp_assets.sources.inbox.parse.units import find_unit
from dzwp_assets.workspace import Workspace
from warehouse.store.store import Store


def read_as_inbox(workspace: Workspace, paths: Sequence[Path], now: datetime) -> Reading:
    """Read and judge files as a run would.

    A file from outside the inbox takes the place of the inbox's file of the same name.
    """
    rules, names = rules_of(workspace.settings), _names(workspace.inbox, paths)
    tables, given, faults = [], [], []
    for name, path in names.items():
        try:
            found = open_tables(path, rules)
        except UnreadableError as error:
            faults.append(f"{name}: {error}")
            continue
        tables += [(name, table) for table in found.tables]
        given.append(read_tables(found, name, rules))
    rows = pl.concat([NO_ROWS, *(own.rows for own in given)])
    with ExitStack() as stack:
        if not workspace.ledger.path.exists():
            # Opening a ledger would create it.
            folder = Path(stack.enter_context(TemporaryDirectory()))
            workspace = replace(workspace, store=Store(folder))
        present = {file.name for file in listing(workspace.inbox)} - names.keys()
        rivals = _rival_files(workspace.ledger, present, rows)
        others = [read_file(workspace.inbox / name, name, rules) for name in rivals]
        every = pl.concat([rows, *(own.rows for own in others)]).sort("file", maintain_order=True)
        judged, _ = judge_rows(workspace, every, now)
        stated = _units_in_use(workspace.ledger, present, others)
    own_units = [unit for own in given for _, unit in own.units]
    clashing = clashes([*stated, *own_units], rules)
    faults += dict.fromkeys(clashing[unit[1:]] for unit in own_units if unit[1:] in clashing)
    faults += describe(judged.filter(pl.col("file").is_in(list(names))))
    return Reading(tables, rows, [note for own in given for note in own.notes], faults, rules)


def _names(inbox: Path, paths: Sequence[Path]) -> dict[str, Path]:
    """Return each file under the name that it has in the inbox, or would have."""
    names: dict[str, Path] = {}
    for path in dict.fromkeys(paths):
        place = path.parent.resolve() / path.name
        is_inside = place.is_relative_to(inbox.resolve())
        name = place.relative_to(inbox.resolve()).as_posix() if is_inside else path.name
        names[str(path) if name in names else name] = path
    return names


def _rival_files(ledger: Ledger, present: Collection[str], rows: pl.DataFrame) -> list[str]:
    """Return the inbox's files that may repeat these rows.

    Those are the files that have held the same keys, that have faults, or that were never read.
    """
    both = pl.concat([rows, rows.with_columns(id=pl.format("{}/{}", "day", "id"))])
    keys = both.select(KEY).to_series().drop_nulls().unique().to_list()
    holders = ledger.column(f"SELECT DISTINCT file FROM entries WHERE key {AMONG}", keys)
    settled = {file["file"] for file in inbox_files(ledger) if not file["faults"]} - {*holders}
    return sorted(set(present) - settled)


def _units_in_use(ledger: Ledger, present: Collection[str], read: list[Contents]) -> list[Stated]:
    known = [
        Stated(file["file"], own["quantity"], own["unit"] and find_unit(own["unit"]))
        for file in inbox_files(ledger)
        if file["file"] in present
        for own in file["units"]
    ]
    return known + [unit for own in read for _, unit in own.units]
