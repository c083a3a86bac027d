"""This module reads Parquet files."""

import io
import math
import struct
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import chain
from typing import Any
from uuid import UUID

import pyarrow as pa
from pyarrow import types
from pyarrow.parquet import ParquetFile

from dzwp_assets.sources.inbox.formats.number_formats import clock
from dzwp_assets.sources.inbox.formats.sheets import (
    Cell,
    Sheet,
    Spoilt,
    UnreadableError,
    as_text,
    check_size,
    trim,
)

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_WKB_HAS_SRID = 0x20000000
_WGS_84 = 4326
_BAD_VALUE = (pa.ArrowException, ValueError, OverflowError, LookupError)


def read_parquet(raw: bytes) -> Sheet:
    """Return a Parquet file as a sheet. The column names are row 0, and the data starts at 1."""
    try:
        # On a damaged file polars' own reader panics, and prints a backtrace.
        file = ParquetFile(
            io.BytesIO(raw), page_checksum_verification=True, coerce_int96_timestamp_unit="us"
        )
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        names = table.column_names
        # Spark, Hive and Impala write instants in UTC as INT96, which cannot say so.
        in_utc = {leaf.path for leaf in file.schema if leaf.physical_type == "INT96"}
    except (pa.ArrowException, OSError, UnicodeError):
        raise UnreadableError(
            "is not a whole Parquet file: it is cut off, damaged or still being written"
        ) from None
    columns = [_cells(table.column(n), name in in_utc) for n, name in enumerate(names)]
    return Sheet(None, enumerate(chain([names], zip(*columns, strict=True))))


def _cells(column: pa.ChunkedArray, in_utc: bool) -> list[Cell]:
    """Return a column's cells. An unreadable cell is a fault only if the column is used."""
    try:
        column.validate(full=True)
        values, as_cell = _values(column, in_utc)
        return ["" if value is None else as_cell(value) for value in values.to_pylist()]
    except _BAD_VALUE:
        if len(column) == 1:
            return [_unreadable(f"a value of the type {column.type!s:.60}")]
        if types.is_nested(column.type) or len(column) > 10_000:
            return [_unreadable(f"values of the type {column.type!s:.60}")] * len(column)
        return [_cells(column.slice(n, 1), in_utc)[0] for n in range(len(column))]


def _values(column: pa.ChunkedArray, in_utc: bool) -> tuple[pa.ChunkedArray, Callable[[Any], Cell]]:
    """Return the column in a type that Python can hold, and what makes a cell of each value."""
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        storage = [chunk.storage for chunk in column.chunks]
        return _values(pa.chunked_array(storage, kind.storage_type), in_utc)
    if types.is_dictionary(kind):
        return _values(column.cast(kind.value_type), in_utc)
    if types.is_floating(kind) or (types.is_decimal(kind) and kind.scale):
        # Through text, so that a 32-bit 0.1 stays 0.1.
        return column.cast(pa.string()), lambda text: "" if text == "nan" else float(text)
    if types.is_timestamp(kind) and (kind.tz or in_utc):
        return column.cast(pa.timestamp("us", kind.tz), safe=False), _instant
    if types.is_duration(kind):
        return column.cast(pa.int64()), lambda count: _duration(count / _PER_SECOND[kind.unit])
    if types.is_time(kind):
        return column.cast(pa.time64("us"), safe=False), lambda at: at.isoformat("seconds")
    if types.is_fixed_size_binary(kind) and kind.byte_width == 16:
        return column, lambda value: str(UUID(bytes=value))
    if types.is_nested(kind):
        return column, _nested
    if "binary" in str(kind):
        return column, _binary
    return column.cast(pa.large_string()), trim


def _instant(moment: datetime) -> str:
    return moment.replace(tzinfo=moment.tzinfo or UTC).isoformat(" ", "microseconds")


def _duration(seconds: float) -> str:
    """Return a duration as HH:MM:SS if possible, which also suits a time counted from midnight."""
    return clock(seconds) if seconds >= 0 and seconds.is_integer() else f"{as_text(seconds)} s"


def _nested(value: list[Any] | dict[str, Any]) -> Cell:
    """Return a list of names, or a point with named axes, as it would be typed."""
    if isinstance(value, list):
        if all(isinstance(item, str | None) for item in value):
            return "; ".join(trim(item) for item in value if item)
        return _unreadable("a list of something other than text")
    fields = {name.casefold(): item for name, item in value.items()}
    lat, lng = (
        next((fields[name] for name in names if name in fields), None)
        for names in (("lat", "latitude", "y"), ("lng", "lon", "long", "longitude", "x"))
    )
    if lat is None or lng is None:
        return _unreadable("a group of fields")
    return f"POINT({lng} {lat})"


def _binary(value: bytes) -> Cell:
    if value[:1] in (b"\0", b"\1"):
        return _wkb_point(value)
    try:
        return trim(value.decode())
    except UnicodeError:
        return _unreadable("bytes other than UTF-8 text")


def _wkb_point(value: bytes) -> Cell:
    """Return a point in well-known binary, as GeoParquet and PostGIS write it, as text."""
    order = "><"[value[0]]
    if len(value) >= 21:
        kind, srid = struct.unpack_from(f"{order}II", value, 1)
        start = 9 if kind & _WKB_HAS_SRID else 5
        # Points with a height or a measure are 1001, 2001 and 3001, or have high bits set.
        is_point = (kind & 0xFFFF) % 1000 == 1 and len(value) >= start + 16
        if is_point and (start == 5 or srid == _WGS_84):
            lng, lat = struct.unpack_from(f"{order}dd", value, start)
            return "" if math.isnan(lng) else f"POINT({lng} {lat})"
    return _unreadable("bytes other than a point in WGS 84")


def _unreadable(what: str) -> Spoilt:
    return Spoilt("#VALUE!", f"holds {what}, which cannot be read; give it as text or a number")
