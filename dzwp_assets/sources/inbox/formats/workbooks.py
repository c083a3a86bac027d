"""This module reads workbooks as a spreadsheet program shows them.

calamine gives no formats, formulas or hidden rows, and loads the whole rectangle up to the farthest
cell. openpyxl needs two passes to tell a formula from its result. So the zipped formats are
streamed here, once.
"""

import io
import zipfile
import zlib
from xml.etree.ElementTree import ParseError

from dzwp_assets.sources.inbox.formats.ods import read_ods
from dzwp_assets.sources.inbox.formats.sheets import Sheet, UnreadableError
from dzwp_assets.sources.inbox.formats.xls import read_xls
from dzwp_assets.sources.inbox.formats.xlsx import read_xlsx

MOST_UNPACKED_BYTES = 1_000_000_000
OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_workbook(raw: bytes, expected: str) -> list[Sheet]:
    """Return the sheets of an xlsx, ods or xls workbook.

    ``expected`` is the format that the error names if the file is too damaged to show its own.
    """
    if raw.startswith(OLD_OFFICE):
        return read_xls(raw)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED_BYTES:
                raise UnreadableError(
                    f"unpacks to {size:,} bytes, over the limit of {MOST_UNPACKED_BYTES:,}"
                )
            if {"xl/workbook.bin", "encrypted-package"} & set(archive.namelist()):
                raise UnreadableError(
                    "is an xlsb workbook or has a password; save it as plain xlsx"
                )
            return (read_ods if "content.xml" in archive.namelist() else read_xlsx)(archive)
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
        *(ParseError, LookupError, ValueError, OverflowError),
    ):
        raise UnreadableError(
            f"is not a whole {expected} workbook: it is cut off, damaged or still being written"
        ) from None
