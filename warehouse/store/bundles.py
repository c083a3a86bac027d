"""Several tables in one Parquet file, so that they change together or not at all.

The file has one row. Each column is a table, as a list of structs.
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

from warehouse import versions
from warehouse.errors import DamagedError
from warehouse.store.files import replacing
from warehouse.versions import Tables

_HEADER = "dzwp"
# Parquet's own checksums leave out the footer, which has the names, the notes and the version.
_CHECKSUM = b"dzwp-crc32:"
_BLANK = b"00000000"


@dataclass
class Bundle:
    """Tables, and the writer's notes on them as JSON values."""

    tables: Tables = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)


def write_bundle(path: Path, bundle: Bundle) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(encode(bundle))


def encode(bundle: Bundle) -> bytes:
    columns = {name: rows.to_struct().implode() for name, rows in bundle.tables.items()}
    header = json.dumps({"version": versions.FORMAT_VERSION, "notes": bundle.notes}, default=str)
    packed = pl.DataFrame(columns).to_arrow().replace_schema_metadata({_HEADER: header})
    buffer = pa.BufferOutputStream()
    with pq.ParquetWriter(
        buffer, packed.schema, compression="zstd", write_page_checksum=True, write_statistics=False
    ) as writer:
        writer.write_table(packed)
        writer.add_key_value_metadata({"checksum": _CHECKSUM + _BLANK})
    return _with_checksum(buffer.getvalue().to_pybytes())


def read_bundle(
    path: Path, only: Collection[str] | None = None, columns: Collection[str] = ()
) -> Bundle | None:
    """The bundle, or ``only`` some tables or some ``columns`` of those; None if it is absent."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    if content != _with_checksum(content):
        raise DamagedError(f"{path} is damaged (its checksum does not match)")
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        header = json.loads(file.schema_arrow.metadata[_HEADER.encode()])
        version, notes = header["version"], header["notes"]
        versions.refuse_newer(version, path)
        wanted = None if only is None else list(only)
        if wanted and columns:
            wanted = [f"{table}.list.element.{column}" for table in wanted for column in columns]
        packed = pl.DataFrame(file.read(wanted, use_threads=False))
        tables = {column.name: column[0].struct.unnest() for column in packed}
    except (pa.ArrowException, OSError, LookupError, TypeError, ValueError) as error:
        raise DamagedError(f"{path} is damaged ({error})") from None
    return Bundle(tables, notes)


def _with_checksum(content: bytes) -> bytes:
    """The file with its checksum field filled in, from all its other bytes."""
    before, mark, rest = content.rpartition(_CHECKSUM)
    if not mark:
        return content
    after = rest[len(_BLANK) :]
    return b"%s%s%08x%s" % (before, mark, zlib.crc32(after, zlib.crc32(before)), after)
