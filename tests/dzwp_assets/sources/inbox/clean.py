"""Clean tables, and ways to write them as people do."""

import csv
import io
from datetime import datetime

import polars as pl
import xlsxwriter

from dzwp_assets.ledger.entries import as_frame
from dzwp_assets.sources.inbox.ingest.receiving import latest_of

ZONES = {"north": {"depot": [52.55, 13.4]}, "Süd": {"depot": [52.45, 13.4]}}
EIGHT, NINE = "2026-03-24T08:00", "2026-03-24T09:00"
ORDERS = """\
order_id,wave,zone,lat,lng,size,pay,service_minutes,placed_at
007,2026-03-24 08:00,north,52.5512,13.4021,12,3.5,2,2026-03-24 05:10
NA,2026-03-24 08:00,Süd,52.4433,13.3911,7.5,,3,2026-03-23 21:45
A-3,2026-03-24 09:00,north,52.5601,13.4202,1250,6,1.5,2026-03-24 06:00
"""
SIGN_UPS = """\
driver_id,wave,zone,capacity,signed_up_at,bonus,max_minutes
0042,2026-03-24 08:00,north,1400,2026-03-23 18:05,0.2,120
NA,2026-03-24 08:00,Süd,200.5,2026-03-23 18:00,,
0042,2026-03-24 09:00,north,1400,2026-03-24 05:00,0,90
"""
TIMES = ("wave", "placed_at", "signed_up_at")
_TEXTS = ("order_id", "driver_id", "zone")


def cells(table):
    return list(csv.reader(io.StringIO(table)))


def change(table, columns, convert, delimiter=","):
    """The table with ``convert`` applied to the filled cells of ``columns``."""
    header, *rows = cells(table)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        named = zip(header, row, strict=True)
        writer.writerow(convert(c) if c and name in columns else c for name, c in named)
    return text.getvalue()


def with_dates(table, spelling):
    return change(table, TIMES, lambda cell: datetime.fromisoformat(cell).strftime(spelling))


def typed(table):
    """Rows of real numbers and dates, under their header."""

    def value(name, cell):
        if not cell or name in _TEXTS:
            return cell or None
        return datetime.fromisoformat(cell) if name in TIMES else float(cell)

    header, *rows = cells(table)
    return [header, *(list(map(value, header, row)) for row in rows)]


def workbook(corner=(0, 0), options=None, **sheets):
    file = io.BytesIO()
    options = {"default_date_format": "dd/mm/yyyy hh:mm", "in_memory": True, **(options or {})}
    with xlsxwriter.Workbook(file, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, corner[0]):
                sheet.write_row(number, corner[1], row)
    return file.getvalue()


def parquet(table, *changes):
    header, *rows = typed(table)
    file = io.BytesIO()
    pl.DataFrame(rows, header, orient="row").with_columns(*changes).write_parquet(file)
    return file.getvalue()


def latest_entries(source):
    return latest_of(as_frame(source._ledger.rows("SELECT * FROM entries")))


def all_orders(source):
    return latest_entries(source).filter(kind="order", status="accepted")


def everything(source):
    """Each wave's orders and sign-ups, of an inbox that must have no fault."""
    assert source.faults() == []
    return {w.key: (source.orders(w).rows(), source.sign_ups(w).rows()) for w in source.waves()}
