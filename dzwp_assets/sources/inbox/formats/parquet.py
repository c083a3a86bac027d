"""Parquet files."""

import io
from itertools import chain

import polars as pl
from pyarrow import ArrowException
from pyarrow.parquet import ParquetFile

from dzwp_assets.sources.inbox.formats.sheets import Sheet, UnreadableError, check_size, trim


def read_parquet(raw: bytes) -> Sheet:
    """Rows are numbered from 1, as the column names are no row of the file."""
    try:
        # On a damaged file polars' own reader panics, and prints a backtrace.
        file = ParquetFile(io.BytesIO(raw), page_checksum_verification=True)
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        table.validate(full=True)
        frame = pl.DataFrame(table)
        frame = frame.select(_plain(pl.nth(n), dtype) for n, dtype in enumerate(frame.dtypes))
    except (ArrowException, pl.exceptions.PolarsError, OSError, UnicodeError):
        raise UnreadableError(
            "is not a whole Parquet file: it is cut off, damaged or still being written"
        ) from None
    rows = (
        [trim(cell) if isinstance(cell, str) else "" if cell is None else cell for cell in row]
        for row in frame.iter_rows()
    )
    return Sheet(None, enumerate(chain([frame.columns], rows)))


def _plain(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_float() or (isinstance(dtype, pl.Decimal) and dtype.scale):
        # Through text, so that a 32-bit 0.1 stays 0.1.
        return column.cast(pl.String).cast(pl.Float64).fill_nan(None)
    if isinstance(dtype, pl.Duration):
        return column.dt.to_string("polars")
    if dtype.is_nested():
        return pl.when(column.is_not_null()).then(pl.lit("(nested)")).name.keep()
    return column.cast(pl.String, strict=False)
