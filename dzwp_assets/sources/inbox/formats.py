"""A file's sheets, whatever its format. The content decides, as names are often wrong."""

from pathlib import Path

from dzwp_assets.sources.inbox.delimited import read_delimited
from dzwp_assets.sources.inbox.parquet import read_parquet
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.inbox.sheets import Sheet, UnreadableError
from dzwp_assets.sources.inbox.workbooks import read_workbook

MOST_BYTES = 200_000_000

_TEXT = {".csv", ".tsv", ".tab", ".txt", ""}
_WORKBOOK = {".xlsx", ".xlsm"}
_PARQUET = {".parquet", ".pq"}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_sheets(path: Path, rules: Rules) -> list[Sheet]:
    suffix = path.suffix.lower()
    # An inbox holds whatever lands in it; a file given by name is meant to be a table.
    if rules.calendar and suffix not in _TEXT | _WORKBOOK | _PARQUET:
        raise UnreadableError(
            f"{suffix} files are not read; save it as CSV, TSV, xlsx or Parquet, "
            "or move it out of the inbox"
        )
    raw = _read_bytes(path, pipes=rules.calendar is None)
    if raw.startswith(_OLD_OFFICE):
        raise UnreadableError("is an old .xls workbook or has a password; save it as plain xlsx")
    if raw.startswith(b"PAR1") or suffix in _PARQUET:
        return [read_parquet(raw)]
    if raw.startswith(b"PK\x03\x04") or suffix in _WORKBOOK:
        return read_workbook(raw)
    return [read_delimited(raw, rules)]


def _read_bytes(path: Path, pipes: bool) -> bytes:
    try:
        size = path.stat().st_size
        if not (path.is_file() or pipes):
            raise UnreadableError("is not an ordinary file")
        if size <= MOST_BYTES:
            with path.open("rb") as file:
                raw = file.read() if size else file.read(MOST_BYTES + 1)
            if len(raw) <= MOST_BYTES:
                return raw
    except OSError as error:
        raise UnreadableError(f"cannot be read: {error.strerror}") from None
    raise UnreadableError(f"over the limit of {MOST_BYTES:,} bytes; split it")
