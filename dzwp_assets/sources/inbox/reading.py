"""One file to rows and faults."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from dzwp_assets.sources.inbox.assign_wave import Timing, time_rows
from dzwp_assets.sources.inbox.assign_zone import Causes, place_rows
from dzwp_assets.sources.inbox.cells import NUMBER_COLUMNS, CellError, CellReader, is_blank
from dzwp_assets.sources.inbox.columns import ORDER
from dzwp_assets.sources.inbox.errors import BadRow, Fault, describe
from dzwp_assets.sources.inbox.formats import read_sheets
from dzwp_assets.sources.inbox.rows import ROWS, VALUES
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.inbox.sheets import Cell, UnreadableError, as_text
from dzwp_assets.sources.inbox.tables import NO_HEADER, Table, find_tables


class Contents(NamedTuple):
    rows: pl.DataFrame  # as ROWS
    faults: list[Fault]
    left_out: dict[str, int]  # counts of what is neither a row nor a fault


def read_file(path: Path, name: str, rules: Rules) -> Contents:
    """Never raises on bad input: all that is wrong comes back as faults."""
    try:
        sheets = [find_tables(sheet) for sheet in read_sheets(path, rules)]
        if not any(sheets) and not _may_be_note(path, rules):
            raise UnreadableError(NO_HEADER)
    except UnreadableError as error:
        return Contents(ROWS.to_frame(), [Fault(f"{name}: {error}")], {})
    frames, faults = [ROWS.to_frame()], []
    left_out = Counter({"notes, empty files and sheets with no table": sheets.count([])})
    for table in (table for tables in sheets for table in tables):
        label = f"{name}, sheet {table.sheet.name!r}" if table.sheet.name else name
        rows, own_faults = _read_table(table, label, rules)
        frames.append(rows)
        faults += own_faults
        left_out["rows of totals and comments"] += table.remarks
    return Contents(pl.concat(frames), faults, dict(+left_out))


def _may_be_note(path: Path, rules: Rules) -> bool:
    return rules.calendar is not None and (
        path.suffix.lower() in (".txt", "") or path.stat().st_size == 0
    )


def _read_table(table: Table, label: str, rules: Rules) -> tuple[pl.DataFrame, list[Fault]]:
    reader, kind, count = CellReader(table, rules), table.header.kind, len(table.rows)
    causes: Causes = []
    ids = _read_column(table, kind.required[0], reader.id, causes)
    values = {}
    for column in VALUES:
        read = reader.number if column in NUMBER_COLUMNS else reader.moment
        values[column] = _read_column(table, column, partial(read, column=column), causes)
    zones, zone_causes = place_rows(table, values["lat"], values["lng"], rules)
    timings = time_rows(table, reader, rules.calendar) if rules.calendar else [Timing(())] * count
    causes += zone_causes + [(n, t.cause) for n, t in enumerate(timings) if t.cause]
    # A misshapen row's cells are out of step, so what else is said of them would mislead.
    causes = [c for c in causes if c[0] not in table.misshapen] + list(table.misshapen.items())

    who = [f"{kind.noun} {id_!r}" if id_ else "" for id_ in ids] if causes else []
    faults = describe(
        BadRow(label, table.rows[n], who[n], cause, zones[n], timings[n].waves)
        for n, cause in causes
    )
    header_faults = _header_faults(table, rules)
    pins = dict.fromkeys(zip(zones, (timing.waves for timing in timings), strict=True))
    where = f"{label}, row {table.header_row}" if table.header_row else label
    faults[:0] = [Fault(f"{where}: {cause}", *pin) for cause in header_faults for pin in pins]

    bad = {n for n, _ in causes}
    columns = {
        "table": [label] * count,
        "row": table.rows,
        "noun": [kind.noun] * count,
        "id": ids,
        "claim": [_claim(table, id_, timing) for id_, timing in zip(ids, timings, strict=True)],
        "good": [not header_faults and n not in bad for n in range(count)],
        "zone": zones,
        "waves": [" ".join(timing.waves) or None for timing in timings],
    }
    rows = pl.DataFrame(columns | values, schema={**ROWS, "waves": pl.String})
    return rows.with_columns(pl.col("waves").str.split(" ").fill_null([])), faults


def _header_faults(table: Table, rules: Rules) -> list[str]:
    waves = set(table.cells.get("wave", ())) - {""}
    if rules.calendar is None and len(waves) > 1:
        return [*table.header.faults, f"holds {len(waves)} waves, and this command plans one"]
    return table.header.faults


def _claim(table: Table, id_: str | None, timing: Timing) -> str | None:
    if id_ is None:
        return None
    if table.header.kind is ORDER:
        return f"order {id_}"
    return None if timing.cause else f"driver {''.join(timing.waves)} {id_}"


def _read_column(
    table: Table, column: str, read: Callable[[Cell], Any], causes: Causes
) -> list[Any]:
    """The column's values, with None for each that is blank or bad. Adds to ``causes``."""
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
