"""This module reads one file into rows, each with its faults."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import xxhash

from dzwp_assets.sources.inbox.formats.sheets import Cell, UnreadableError, as_text
from dzwp_assets.sources.inbox.parse.cells import CLOCK_COLUMNS, CellError, CellReader, is_blank
from dzwp_assets.sources.inbox.parse.clock_times import clock_times
from dzwp_assets.sources.inbox.parse.columns import EVENT, MARKERS, ORDER, PLACE
from dzwp_assets.sources.inbox.parse.events import read_events
from dzwp_assets.sources.inbox.parse.faults import table_label
from dzwp_assets.sources.inbox.parse.layout import NO_HEADER, Table
from dzwp_assets.sources.inbox.parse.line_items import add_up
from dzwp_assets.sources.inbox.parse.notes import Survey, survey, table_notes
from dzwp_assets.sources.inbox.parse.rows import NO_ROWS, ROWS, VALUES
from dzwp_assets.sources.inbox.parse.stop_types import refuse_other_stops
from dzwp_assets.sources.inbox.parse.unit_checks import Stated, stated_units
from dzwp_assets.sources.inbox.parse.waves import in_time, time_rows
from dzwp_assets.sources.inbox.parse.zones import Causes, place_rows
from dzwp_assets.sources.inbox.rules import Rules
from warehouse.sql.schema import DETAILS


class Contents(NamedTuple):
    """A file's contents are its parsed rows, with the notes, counts and units from reading them."""

    rows: pl.DataFrame  # as ROWS
    left_out: dict[str, int]  # counts of what is neither a row nor a fault
    unreadable: str | None = None  # why, if nothing could be read
    notes: Sequence[str] = ()  # what was not used, or was assumed or converted
    units: Sequence[tuple[str | None, Stated]] = ()  # each with its sheet


def read_file(path: Path, name: str, rules: Rules) -> Contents:
    """Read a file's rows. Bad input raises no error, because its faults are in the result."""
    try:
        return read_tables(open_tables(path, rules), name, rules)
    except UnreadableError as error:
        return Contents(NO_ROWS, {}, f"{name}: {error}")


def open_tables(path: Path, rules: Rules) -> Survey:
    """Return a file's tables. Raise ``UnreadableError`` if it is unreadable or lacks a table.

    An empty file or a text note in an inbox may have no table.
    """
    found = survey(path, rules)
    if not found.tables and not _may_be_note(path, rules):
        raise UnreadableError(NO_HEADER)
    return found


def read_tables(found: Survey, name: str, rules: Rules) -> Contents:
    """Read a file's tables as rows. A run, `dzwp solve` and `dzwp preview` all do so here."""
    frames, units = [NO_ROWS], []
    notes = [f"{name}: {note}" for note in found.passed_over]
    left_out = Counter({"inputs with no table (notes or empty sheets)": len(notes)})
    for table in found.tables:
        table.sheet = table.sheet._replace(rules=rules)
        label = table_label(name, table.sheet.name)
        frames.append(_read_table(table, name, rules))
        if table.header.kind is EVENT and (skipped := frames[-1]["status"].count()):
            frames[-1] = frames[-1].filter(pl.col("status").is_null())
            notes.append(f"{label}: events passed over for their status: {skipped:,}")
        left_out["rows of totals and comments"] += table.remarks
        notes += [f"{label}: {note}" for note in table_notes(table, rules)]
        if table.rows and not table.header.faults:
            units += [(table.sheet.name, own) for own in stated_units(label, table.header)]
    return Contents(pl.concat(frames), dict(+left_out), None, list(dict.fromkeys(notes)), units)


def _may_be_note(path: Path, rules: Rules) -> bool:
    return rules.calendar is not None and (
        path.suffix.lower() in (".txt", "") or path.stat().st_size == 0
    )


def _read_table(table: Table, file: str, rules: Rules) -> pl.DataFrame:
    kind, count = table.header.kind, len(table.rows)
    columns, causes = (read_events if kind is EVENT else _read_orders_or_sign_ups)(table, rules)
    by_row: list[list[str]] = [[] for _ in range(count)]
    for n, cause in causes:
        by_row[n].append(cause)
    for n, cause in table.misshapen.items():
        # The row's cells may be in the wrong columns, so its other faults would mislead.
        by_row[n] = [cause]
    for n, status in enumerate(columns.get("status", ())):
        if status and columns["id"][n]:
            by_row[n] = []  # an export often leaves a cancelled order's other cells blank
    label = table_label(file, table.sheet.name)
    where = f"{label}, row {table.header_row}" if table.header_row else label
    header_faults = [f"{where}: {cause}" for cause in _header_faults(table, rules)]
    columns |= {"row": table.rows, "version": _versions(table), "causes": by_row}
    columns = add_up(table, columns)
    # As text, since polars builds a column of lists very slowly.
    columns["causes"] = ["\0".join(own) or None for own in columns["causes"]]
    rows = pl.DataFrame(columns, {name: ROWS[name] for name in columns} | {"causes": pl.String})
    rows = rows.with_columns(
        pl.col("causes").str.split("\0").fill_null([]),
        file=pl.lit(file),
        sheet=pl.lit(table.sheet.name, pl.String),
        kind=pl.lit(kind.noun),
        header_faults=pl.lit(header_faults, ROWS["header_faults"]),
    )
    return pl.concat([NO_ROWS, rows], how="diagonal")


def _read_orders_or_sign_ups(table: Table, rules: Rules) -> tuple[dict[str, list[Any]], Causes]:
    """Return a table's orders or sign-ups as some columns of ``ROWS``, and the rows' faults."""
    reader, kind = CellReader(table, rules), table.header.kind
    causes: Causes = []
    columns = {"id": _read_column(table, kind.required[0], reader.id, causes)}
    for column in VALUES:
        if column not in CLOCK_COLUMNS:
            reported = [] if column in table.header.echoes else causes
            columns[column] = _read_column(
                table, column, partial(reader.value, column=column), reported
            )
    for column in DETAILS:
        columns[column] = _read_column(table, column, reader.text, causes)
    columns["zone"], zone_causes = place_rows(table, columns["lat"], columns["lng"], rules)
    waves, wave_causes = time_rows(table, reader, rules.calendar)
    moments, clock_causes = clock_times(table, reader, waves)
    if kind is ORDER:
        waves = in_time(table, waves, columns | moments, rules)
        causes += refuse_other_stops(table, columns["lat"], columns["lng"], rules)
    for column in ("status", "reason", "ending"):
        columns[column] = [out and getattr(out, column) for out in table.taken_out]
    columns["wave"] = [wave and wave.key for wave in waves]
    columns["starts_at"] = [wave and wave.starts_at for wave in waves]
    if kind is ORDER:
        columns["day"] = [wave and wave.key[:10] for wave in waves]
    return columns | moments, causes + zone_causes + wave_causes + clock_causes


def _versions(table: Table) -> list[str]:
    """Return a digest of each row's cells, which ignores empty cells and the columns' order."""
    columns = [
        [f"{name}={as_text(cell)}\0" if cell != "" else "" for cell in cells]
        for name, cells in sorted(table.cells.items())
        # An order's status changes over its life, and its customer's details are stored apart.
        if name not in (PLACE if table.header.kind is EVENT else ("status", *DETAILS, *MARKERS))
    ]
    rows = zip([""] * len(table.rows), *columns, strict=True)  # It may have no such column.
    texts = ("".join(row).encode(errors="replace") for row in rows)
    return list(map(xxhash.xxh3_64_hexdigest, texts))


def _header_faults(table: Table, rules: Rules) -> list[str]:
    waves = set(table.cells.get("wave", ())) - {""}
    if rules.calendar is None and not rules.is_past and len(waves) > 1:
        return [*table.header.faults, f"holds {len(waves)} waves, and `dzwp solve` plans one"]
    return table.header.faults


def _read_column(
    table: Table, column: str, read: Callable[[Cell], Any], causes: Causes
) -> list[Any]:
    """Return a column's values, with None for a blank or bad cell. Add faults to ``causes``."""
    required = table.header.kind.required
    cells = table.cells.get(column)
    if cells is None:
        return [None] * len(table.rows)
    values, errors = {}, {}
    for cell in set(cells):
        if cell == "" or (column != required[0] and is_blank(cell)):
            if column in required:
                errors[cell] = f"{column} is missing"
            continue
        try:
            values[cell] = read(cell)
        except CellError as error:
            errors[cell] = f"{column} {as_text(cell)!r:.60} {error}"
    if errors:
        causes += [(index, errors[cell]) for index, cell in enumerate(cells) if cell in errors]
    return list(map(values.get, cells))
