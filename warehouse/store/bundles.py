"""This module stores several tables in one Parquet file, so that they change together.

The file has one row. Each column is a table, as a list of structs. A single table is stored as
plain Parquet, which reads at least twice as fast.
"""

import json
import zlib
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.exceptions import PolarsError

from warehouse import versions
from warehouse.errors import DamagedError
from warehouse.sql.schema import Tables
from warehouse.store.files import replacing

_HEADER = "dzwp"
# Parquet's own checksums leave out the footer, which has the names, the notes and the version.
_CHECKSUM = b"dzwp-crc32:"
_BLANK = b"00000000"


@dataclass
class Bundle:
    """A bundle is a set of named tables, with the writer's notes on them as JSON values."""

    tables: Tables = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)


def write_bundle(path: Path, bundle: Bundle) -> None:
    """Write a bundle to a file, replacing any old file atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(encode(bundle))


def encode(bundle: Bundle) -> bytes:
    """Return a bundle as the bytes of a Parquet file, with its checksum filled in."""
    header = {"version": versions.FORMAT_VERSION, "notes": bundle.notes}
    if len(bundle.tables) == 1:
        [(header["table"], rows)] = bundle.tables.items()
    else:
        rows = pl.DataFrame({name: t.to_struct().implode() for name, t in bundle.tables.items()})
    packed = rows.to_arrow().replace_schema_metadata({_HEADER: json.dumps(header, default=str)})
    buffer = pa.BufferOutputStream()
    with pq.ParquetWriter(
        buffer, packed.schema, compression="zstd", write_page_checksum=True, write_statistics=False
    ) as writer:
        writer.write_table(packed)
        writer.add_key_value_metadata({"checksum": _CHECKSUM + _BLANK})
    content = buffer.getvalue().to_pybytes()
    place, checksum = _checksum(content)
    return content[:place] + checksum + content[place + len(checksum) :]


def read_bundle(path: Path, only: Collection[str] | None = None) -> Bundle | None:
    """Read a bundle, or ``only`` some of its tables. Return None if the file is absent.

    A damaged file raises ``DamagedError``.
    """
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    place, checksum = _checksum(content)
    if not content.startswith(checksum, place):
        raise DamagedError(f"{path} is damaged (its checksum does not match)")
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        header = json.loads(file.schema_arrow.metadata[_HEADER.encode()])
        version, notes = header["version"], header["notes"]
        versions.refuse_newer(version, path)
        if "table" not in header:
            packed = pl.DataFrame(file.read(None if only is None else [*only], use_threads=False))
            tables = {column.name: column[0].struct.unnest() for column in packed}
        else:
            names = [header["table"]] if only is None or header["table"] in only else []
            tables = {name: pl.read_parquet(content) for name in names}
    except (pa.ArrowException, PolarsError, OSError, LookupError, TypeError, ValueError) as error:
        raise DamagedError(f"{path} is damaged ({error})") from None
    return Bundle(tables, notes)


def _checksum(content: bytes) -> tuple[int, bytes]:
    """Return the offset of a file's checksum, and the checksum that its other bytes give.

    An old file has no checksum, and gives an empty one.
    """
    if (mark := content.rfind(_CHECKSUM)) < 0:
        return 0, b""
    place, view = mark + len(_CHECKSUM), memoryview(content)
    return place, b"%08x" % zlib.crc32(view[place + len(_BLANK) :], zlib.crc32(view[:mark]))
