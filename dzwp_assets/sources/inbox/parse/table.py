"""This module defines the table that collects a sheet's cells by column."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from dzwp_assets.sources.inbox.formats.sheets import Cell, Merge, Sheet, Spoilt, as_text
from dzwp_assets.sources.inbox.parse.columns import ORDER, Header
from dzwp_assets.sources.inbox.parse.statuses import STATUS_COLUMNS, Ending, TakenOut, taken_out
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.schema import DETAILS

# These columns may not be merged over rows: an amount could be each row's or their sum. In other
# columns, a merged value is each row's.
_NOT_SHARED = (
    "order_id",
    "size",
    "weight",
    "pay",
    "tip",
    "service_minutes",
    "capacity",
    "max_minutes",
)
_SAMPLES = 20


@dataclass
class Table:
    """A table is a header and the rows under it, whose cells are not yet parsed."""

    sheet: Sheet
    header: Header
    header_row: int
    rows: list[int] = field(default_factory=list)
    cells: dict[str, list[Cell]] = field(default_factory=dict)  # by column, one for each row
    misshapen: dict[int, str] = field(default_factory=dict)  # causes, by place in ``rows``
    remarks: int = 0  # rows of totals and comments
    assumed: list[str] = field(default_factory=list)  # a sentence for each default that was used
    line_items: list[list[int]] = field(default_factory=list)  # the rows of each order with several
    # Why each of ``rows`` does not go out, or None if it does.
    taken_out: list[TakenOut | None] = field(default_factory=list)
    # This counts those orders by label. An inbox keeps them in ``rows``, so that they are recorded.
    skipped: Counter[str] = field(default_factory=Counter)
    # The first values of each unused column, by position.
    samples: dict[int, list[Cell]] = field(default_factory=lambda: defaultdict(list))
    # The places that each merge covers.
    merged: dict[Merge, list[int]] = field(default_factory=lambda: defaultdict(list))

    # In a table of past dispatch: all the cells of each row, by its number, and each row's wave.
    raw_rows: dict[int, Sequence[Cell]] = field(default_factory=dict)
    waves: list[Wave | None] = field(default_factory=list)

    @property
    def hidden_rows(self) -> int:
        """Return how many of ``rows`` are hidden in the sheet. They are read like the others."""
        return sum(row in self.sheet.hidden_rows for row in self.rows)

    def add(self, number: int, cells: Sequence[Cell]) -> None:
        """Append a row, and record a fault if it has too many cells or an unusable one."""
        picked = self.header.pick(cells)
        for merge in self.sheet.merges.get(number, ()):
            self.merged[merge].append(len(self.rows))
        width = self.header.width
        if any(cell != "" for cell in cells[width:]):
            self.misshapen[len(self.rows)] = (
                f"has {len(cells)} cells under a header of {width}; "
                f"put quotes round a value that holds {self.sheet.delimiter!r}"
            )
        for column, cell in picked.items():
            if isinstance(cell, Spoilt) and column not in DETAILS:
                self.misshapen.setdefault(len(self.rows), f"{column} {cell.cause}")
            self.cells[column].append(cell)
        self.rows.append(number)
        if self.sheet.rules.is_past:
            self.raw_rows[number] = [*cells, *[""] * (width - len(cells))]
        used = self.header.positions.values()
        for position, cell in enumerate(cells[:width] if width > len(used) else ()):
            if cell != "" and position not in used and len(self.samples[position]) < _SAMPLES:
                self.samples[position].append(cell)

    def take_out_orders(self) -> None:
        """Find the orders that their statuses or dates keep from going out."""
        rules = self.sheet.rules
        columns = [c for c in STATUS_COLUMNS if c in self.cells and self.header.kind is ORDER]

        @cache
        def judge(*cells: Cell) -> TakenOut | None:
            out = taken_out(dict(zip(columns, cells, strict=True)), rules.settings)
            return None if out and rules.is_past and out.ending is Ending.DELIVERED else out

        stated = [self.cells[column] for column in columns]
        self.taken_out = list(map(judge, *stated)) if stated else [None] * len(self.rows)
        self.skipped = Counter(out.label for out in self.taken_out if out)
        if self.skipped and rules.calendar is None:
            self._keep([place for place, out in enumerate(self.taken_out) if not out])

    def _keep(self, places: list[int]) -> None:
        self.rows = [self.rows[place] for place in places]
        self.taken_out = [self.taken_out[place] for place in places]
        self.cells = {c: [cells[place] for place in places] for c, cells in self.cells.items()}
        causes = map(self.misshapen.get, places)
        self.misshapen = {place: cause for place, cause in enumerate(causes) if cause}

    def add_lines(self, cells: Sequence[Cell]) -> None:
        """Append the customer's details in a continuation row to those of the row above."""
        for column, cell in self.header.pick(cells).items():
            if column in DETAILS and self.rows and cell not in ("", self.cells[column][-1]):
                self.cells[column][-1] = f"{as_text(self.cells[column][-1])}\n{as_text(cell)}"

    def refuse_merged_amounts(self) -> None:
        """Record a fault for the rows in which a merged cell makes a value ambiguous."""
        for merge, covered in self.merged.items():
            if cause := self._merge_fault(merge, len(covered)):
                self.misshapen.update((place, cause) for place in covered)

    def _merge_fault(self, merge: Merge, rows: int) -> str | None:
        for column, position in self.header.planned_by.items():
            if position in merge.positions[1:]:
                return f"{column} is merged with the cell beside it, in {merge.name}; unmerge them"
            if position in merge.positions and rows > 1 and column in _NOT_SHARED:
                return (
                    f"{column} is merged over {rows} rows in {merge.name}: is it for each, or for "
                    f"{'both' if rows == 2 else 'all'} together? Unmerge it, and give each its own"
                )
        return None
