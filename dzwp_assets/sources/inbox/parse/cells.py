"""This module parses cells as ids, numbers and times, and refuses ambiguous ones with a remedy."""

import re
from collections.abc import Set
from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated, get_args

from pydantic import Field, TypeAdapter, ValidationError

from dzwp_assets.sources.inbox.formats.sheets import Assumed, Cell, Shown, Spoilt, as_text, is_blank
from dzwp_assets.sources.inbox.parse import numbers, times
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.unit_checks import planning_unit
from dzwp_assets.sources.inbox.parse.units import (
    MONEY_COLUMNS,
    UNITS,
    Unit,
    convert,
    split_unit,
    suits,
)
from dzwp_assets.sources.inbox.parse.vehicles import vehicle_name
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.settings import MOST_STOPS, SLOWEST_KMH, Profile
from warehouse import currencies

MOST_ID_LENGTH = 200
_MOST_TEXT = 2_000
WINDOW, SHIFT = ("earliest", "latest"), ("available_from", "available_until")
CLOCK_COLUMNS = (*WINDOW, *SHIFT)  # a bare clock is on the wave's day
TIME_COLUMNS = ("placed_at", "signed_up_at", "at", "wave", "delivery_time", "date", *CLOCK_COLUMNS)

_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
_UNIT_SIGN = re.compile(r"[^\W\d_]|¢")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+")
_ERRORS = ("#ERROR!", "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#SPILL!")
_FINITE = Annotated[float, Field(allow_inf_nan=False, le=1e12)]
_AMOUNT: TypeAdapter[float] = TypeAdapter(Annotated[_FINITE, Field(ge=0)])
_POSITIVE: TypeAdapter[float] = TypeAdapter(Annotated[_FINITE, Field(gt=0)])
_COUNT: TypeAdapter[float] = TypeAdapter(Annotated[int, Field(ge=1, le=MOST_STOPS)])
_SPEED: TypeAdapter[float] = TypeAdapter(Annotated[_FINITE, Field(ge=SLOWEST_KMH)])
_DEGREES: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(ge=-180, le=180)])
NUMBER_COLUMNS = {
    "lat": _DEGREES,  # held to 90 only once a swap with lng is ruled out
    "lng": _DEGREES,
    "size": _AMOUNT,
    "pay": _AMOUNT,
    "tip": _AMOUNT,
    "service_minutes": _AMOUNT,
    "capacity": _POSITIVE,
    "bonus": _AMOUNT,
    "max_minutes": _POSITIVE,
    "weight": _AMOUNT,
    "max_weight": _POSITIVE,
    "max_stops": _COUNT,
    "cost_per_km": _AMOUNT,
    "speed_kmh": _SPEED,
}


class CellError(Exception):
    """This error means that a cell is bad. Its message is shown after the column and the value."""


class CellReader:
    """A cell reader parses the cells of one table, and raises ``CellError`` for a bad cell.

    It uses the table's other cells to settle the decimal mark and the order of day and month.
    """

    def __init__(self, table: Table, rules: Rules) -> None:
        self._table = table
        self._rules = rules

    def value(self, cell: Cell, column: str) -> float | str | datetime | None:
        """Parse a cell as the type of value that its column holds."""
        if column in NUMBER_COLUMNS:
            return self.number(cell, column)
        if column in TIME_COLUMNS:
            return self.moment(cell, column)
        readers = {"skills": self.skills, "vehicle": self.vehicle, "profile": self.profile}
        return readers.get(column, self.id)(cell)

    def id(self, cell: Cell) -> str:
        """Return a cell as a normalised id. Refuse an id that is damaged or too long."""
        text = as_text(cell)
        if _ROUNDED_ID.fullmatch(text) or (isinstance(cell, float) and abs(cell) >= 1e15):
            raise CellError("has lost digits in a spreadsheet; format the column as text")
        if isinstance(cell, Spoilt) or text in _ERRORS:
            raise CellError("is a spreadsheet error")
        if "\ufffd" in text:
            raise CellError("has a letter that was lost between encodings; save it as UTF-8")
        if len(text) > MOST_ID_LENGTH:
            raise CellError(f"is over the limit of {MOST_ID_LENGTH} characters")
        if rivals := self._table.sheet.readings(text)[1:]:
            raise CellError(
                f"may be {rivals[0]!r}, as the file does not say its encoding; save it as UTF-8, "
                f"or {self._rules.remedy('encoding', 'cp1252')} or the like"
            )
        if not (text := clean_id(text)):
            raise CellError("has only invisible characters")
        return text

    def number(self, cell: Cell, column: str) -> float:
        """Return a cell's number, converted and checked against its column's range.

        Sizes and capacities are in the unit of the plans, durations are in minutes, and a bonus is
        a share.
        """
        if isinstance(cell, Assumed):
            return cell.value
        value, unit = self._amount(cell, column)
        if unit and not suits(unit, column):
            raise CellError(f"is not a number in a unit of {column}")
        if column in ("lat", "lng") and abs(value) > 360:
            raise CellError(
                "is not in degrees; convert microdegrees, metres or the like to decimal degrees "
                "(WGS 84), such as 52.5163"
            )
        if unit := unit or self._table.header.units.get(column):
            value = convert(value, unit, planning_unit(self._rules))
        elif column == "bonus" and value > 1:
            raise CellError(f"is ambiguous; write {value:g}% or {value / 100:g}")
        try:
            return NUMBER_COLUMNS[column].validate_python(value)
        except ValidationError as error:
            raise CellError(error.errors()[0]["msg"].removeprefix("Input ")) from None

    def text(self, cell: Cell) -> str | None:
        """Return a cell as free text of limited length, or None if the cell has no usable value."""
        return None if isinstance(cell, Spoilt) else as_text(cell)[:_MOST_TEXT]

    def skills(self, cell: Cell) -> str | None:
        """Return a cell's skills in lower case, sorted and joined by commas, or None if empty."""
        names = (clean_id(name).strip("[]{}'\" ") for name in re.split("[,;|/+\n]", as_text(cell)))
        return ",".join(sorted({name.casefold() for name in names if name})) or None

    def vehicle(self, cell: Cell) -> str | None:
        """Return the name of a cell's type of vehicle, as the settings spell it if they have it."""
        return vehicle_name(as_text(cell)[:MOST_ID_LENGTH], self._rules) or None

    def profile(self, cell: Cell) -> str:
        """Return a cell's road profile, which is "car" or "bicycle"."""
        if (name := clean_id(as_text(cell)).casefold()) not in get_args(Profile):
            raise CellError(f"is not one of {', '.join(get_args(Profile))}")
        return name

    def moment(self, cell: Cell, column: str) -> datetime:
        """Return a cell's date and time in UTC."""
        return self.choose_hour(self.instants(self.stated_moment(cell, column)))

    def stated_moment(self, cell: Cell, column: str) -> datetime:
        """Return a cell's date and time, which is naive unless the table gives its offset."""
        text = as_text(cell)
        if column in self._clock_only and times.TIME_ONLY.fullmatch(text):
            text = f"2000-01-01 {text}"
        if column in CLOCK_COLUMNS and text.isdigit() and len(text) <= 8:
            raise CellError(
                "is not a clock time such as 09:30; a count of seconds or minutes is not read"
            )
        written = self.written(text, column)
        self.refuse_doubtful_order(written)
        if column != "placed_at" and not written[0].has_clock:
            raise CellError("has no time of day")
        return written[0].moment

    def written(self, text: str, column: str) -> list[times.Written]:
        """Return the possible readings of a date and time. Refuse a span, or text with none."""
        found = times.read_time(text, self._date_order, self._rules.timezone)
        if times.is_span(text, found, self._rules.timezone):
            raise CellError(
                "looks like a span of time; give only its start or, if it ends in a UTC offset, "
                "write it like 2026-03-24T08:00-09:00"
            )
        if not found:
            order = self._rules.settings.date_order
            if order and times.read_time(text, None, self._rules.timezone):
                raise CellError(f"is not a date in the order that is set, {order}")
            raise CellError("is not a date and time such as 2026-03-24 09:00")
        if self._table.header.units.get(column) == UNITS["utc"]:
            return [
                w._replace(moment=w.moment.replace(tzinfo=w.moment.tzinfo or UTC)) for w in found
            ]
        return found

    def refuse_doubtful_order(self, written: list[times.Written]) -> None:
        """Raise ``CellError`` if a date can be read with either the day or the month first."""
        if len(written) > 1:
            days = " or ".join(f"{w.moment.day} {w.moment:%B}" for w in written)
            raise CellError(f"may be {days}; {self._rules.remedy('date_order', 'dmy', 'mdy')}")

    def instants(self, moment: datetime) -> list[datetime]:
        """Return the one or two UTC instants of a time. Refuse a time that the clocks skip."""
        if found := times.instants(moment, self._rules.timezone):
            return found
        raise CellError(f"does not exist in {self._rules.timezone}: the clocks skip it")

    def choose_hour(self, instants: list[datetime]) -> datetime:
        """Return the only instant, or the one that the setting ``repeated_hour`` chooses."""
        choice = self._rules.settings.repeated_hour
        if len(instants) > 1 and choice is None:
            raise CellError(
                f"comes twice in {self._rules.timezone}, as the clocks go back; add its UTC "
                f"offset, or {self._rules.remedy('repeated_hour', 'first', 'second')}"
            )
        return instants[-1 if choice == "second" else 0]

    def _amount(self, cell: Cell, column: str) -> tuple[float, Unit | None]:
        if not isinstance(cell, str):
            return cell, None
        if suits(UNITS["s"], column) and (span := _DURATION.fullmatch(cell)):
            return int(span[1]) * 3600.0 + int(span[2]) * 60 + int(span[3]), UNITS["s"]
        text, unit = _split(cell, column)
        if not isinstance(cell, Shown):
            return self._numeral(text, column, unit), unit
        if column in ("lat", "lng"):
            return -abs(cell.value) if text.endswith(("S", "W")) else cell.value, None
        if unit is None and _UNIT_SIGN.search(text) and not numbers.readings(text, column):
            raise CellError(f"is shown in a unit that is not known for {column}")
        return cell.value, unit

    def _numeral(self, text: str, column: str, unit: Unit | None) -> float:
        values = numbers.readings(text, column)
        if not values:
            raise CellError("is not a number")
        stated = self._rules.settings.decimal_mark
        if stated and column not in ("lat", "lng"):
            if stated not in values:
                raise CellError(f"is not a number with the decimal mark that is set, {stated!r}")
            return values[stated]
        if len(distinct := set(values.values())) == 1:
            return distinct.pop()
        mark = (
            self._money_mark(text, column, unit) if column in MONEY_COLUMNS else self._decimal_mark
        )
        if mark is None:
            raise CellError(
                f"may be {min(distinct):g} or {max(distinct):g}; "
                f"{self._rules.remedy('decimal_mark', '.', ',')}"
            )
        return values[mark]

    def _money_mark(self, text: str, column: str, unit: Unit | None) -> str | None:
        """Return the decimal mark of an amount such as 15.000, if anything settles it."""
        if len(self._money_marks) == 1:
            return next(iter(self._money_marks))
        named = unit or self._table.header.units.get(column)
        codes = currencies.currencies_of(named.name) if named else frozenset()
        # The workspace's currency says which dollar a $ is.
        codes = currencies.currencies_of(self._rules.currency or "") or codes
        mark = "." if "." in text else ","
        return currencies.decimal_mark(codes, mark, unit is not None, self._decimal_mark)

    def _shown_marks(self, columns: Set[str]) -> set[str]:
        return numbers.shown_marks(
            numbers.readings(_split(cell, column)[0], column)
            for column in columns & self._table.cells.keys()
            for cell in set(self._table.cells[column])
            if isinstance(cell, str) and not isinstance(cell, Shown)
        )

    @cached_property
    def _money_marks(self) -> set[str]:
        return self._shown_marks(set(MONEY_COLUMNS))

    @cached_property
    def _decimal_mark(self) -> str | None:
        """Return the decimal mark that the table's other numbers show, or None if it is unclear."""
        delimiter = self._table.sheet.delimiter
        marks = self._shown_marks(NUMBER_COLUMNS.keys() - {"lat", "lng"})
        if not marks:
            marks = self._shown_marks({"lat", "lng"}) or ({"."} if delimiter == "," else set())
            if delimiter == ";":
                # Coordinates are pasted in with points even where all else has commas.
                marks -= {"."}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _date_order(self) -> str | None:
        """Return the date order that is set, or else the one that the table's dates show."""
        cells = {cell for column in TIME_COLUMNS for cell in self._table.cells.get(column, ())}
        if stated := self._rules.settings.date_order:
            return stated
        shown = times.shown_orders(map(as_text, cells))
        return shown.pop() if len(shown) == 1 else None

    @cached_property
    def _clock_only(self) -> set[str]:
        """Return the columns that have times but no dates, which suffice for a single wave."""
        return {
            column
            for column, cells in self._table.cells.items()
            if self._rules.calendar is None
            and all(is_blank(cell) or times.TIME_ONLY.fullmatch(str(cell)) for cell in cells)
        }


def _split(text: str, column: str) -> tuple[str, Unit | None]:
    # After a latitude, S is south and not seconds.
    return (text, None) if column in ("lat", "lng") else split_unit(text, column)
