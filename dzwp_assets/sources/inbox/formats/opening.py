"""This module detects a file's format, mainly by its content, since suffixes are often wrong."""

from functools import lru_cache
from pathlib import Path

from dzwp_assets.sources.inbox.formats.delimited import CountNames, read_delimited
from dzwp_assets.sources.inbox.formats.parquet import read_parquet
from dzwp_assets.sources.inbox.formats.sheets import Sheet, UnreadableError
from dzwp_assets.sources.inbox.formats.workbooks import OLD_OFFICE, read_workbook
from dzwp_assets.sources.inbox.rules import Rules

MOST_BYTES = 200_000_000

_NOTE = {".txt", ""}
_TEXT = {".csv", ".tsv", ".tab", ".xls", *_NOTE}  # many an .xls export is text
_WORKBOOK = {".xlsx", ".xlsm", ".ods"}
_PARQUET = {".parquet", ".pq"}


def read_sheets(path: Path, rules: Rules, count_names: CountNames) -> list[Sheet]:
    """Return a file's sheets, or raise ``UnreadableError``. A hidden sheet has no rows."""
    suffix = path.suffix.lower()
    # An inbox holds whatever lands in it; a file given by name is meant to be a table.
    if rules.calendar and suffix not in _TEXT | _WORKBOOK | _PARQUET:
        raise UnreadableError(
            f"{suffix} files are not read; save it as CSV, TSV, xlsx or Parquet, "
            "or move it out of the inbox"
        )
    raw = _read_bytes(path, pipes=rules.calendar is None)
    if raw.startswith(b"PAR1") or suffix in _PARQUET:
        sheets = [read_parquet(raw)]
    elif raw.startswith((b"PK\x03\x04", OLD_OFFICE)) or suffix in _WORKBOOK:
        sheets = read_workbook(raw, "ods" if suffix == ".ods" else "xlsx")
    elif suffix == ".xls" and raw.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise UnreadableError("is a web page or XML, not a workbook; open it and save it as xlsx")
    else:
        sheets = [read_delimited(raw, rules, count_names)]
    may_be_note = rules.calendar is not None and suffix in _NOTE
    alone = sum(not sheet.hidden for sheet in sheets) == 1 and not may_be_note
    return [sheet._replace(rules=rules, needs_table=alone) for sheet in sheets]


def _read_bytes(path: Path, pipes: bool) -> bytes:
    try:
        status = path.stat()
        if not (path.is_file() or pipes):
            raise UnreadableError("is not an ordinary file")
        if status.st_size <= MOST_BYTES:
            raw = path.read_bytes() if path.is_file() else _read_pipe(path, status.st_ino)
            if len(raw) <= MOST_BYTES:
                return raw
    except OSError as error:
        raise UnreadableError(f"cannot be read: {error.strerror}") from None
    raise UnreadableError(f"over the limit of {MOST_BYTES:,} bytes; split it")


@lru_cache(maxsize=2)
def _read_pipe(pipe: Path, inode: int) -> bytes:
    """Read a pipe and cache its bytes.

    A pipe can be read only once, but `dzwp solve` looks at the headers before it reads the tables.
    """
    with pipe.open("rb") as file:
        return file.read(MOST_BYTES + 1)
