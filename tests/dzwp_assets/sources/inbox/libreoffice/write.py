"""Writes the workbooks beside it. Needs LibreOffice's soffice on PATH."""

import subprocess
import tempfile
from datetime import datetime, time
from pathlib import Path

import xlsxwriter


def draft(path):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:

        def shown(code):
            return book.add_format({"num_format": code})

        orders = book.add_worksheet("Orders")
        orders.merge_range("A1:D1", "Tuesday's orders")
        names = "order_id zone date wave lat lng weight pay service check"
        orders.write_row("A2", names.split())
        orders.merge_range("B3:B5", "north")
        orders.merge_range("C3:C5", "")
        orders.write("C3", datetime(2026, 3, 24), shown("d mmm yyyy"))
        for row, id_ in enumerate(("0000", '"A-"000', "000-000"), 2):
            orders.write(row, 0, 69 + row, shown(id_))
            orders.write(row, 3, time(8), shown("h:mm AM/PM"))
            orders.write(row, 4, 52.5512, shown("0.0"))
            orders.write(row, 5, 13.4021)
            orders.write(row, 6, 1125 * row, shown('#,##0 "g"'))
            orders.write(row, 7, 1.125, shown("#,##0.00 [$€-407]"))
            orders.write(row, 8, time(0, 2, 30), shown("mm:ss"))
        orders.write_formula("G5", "=G3*2", shown('#,##0 "g"'), "")
        orders.write_formula("J3", "=1/0", None, "")
        orders.set_row(3, options={"hidden": True})
        orders.set_column("H:H", options={"hidden": True})
        orders.write("IV60000", "x")

        drivers = book.add_worksheet("Drivers")
        drivers.write_row("A1", ["driver_id", "zone", "wave", "Capacity (kg)", "signed up"])
        drivers.write_row("A2", ["ann  lee", "north", datetime(2026, 3, 24, 8), 20])
        drivers.write("E2", datetime(2026, 3, 23, 18, 5), shown("hh:mm"))
        drivers.write("F1", "Bonus (%)")
        drivers.write("F2", 0.07, shown("0%"))

        for name in "Last week", "Faulty":
            sheet = book.add_worksheet(name)
            sheet.write_row("A1", ["order_id", "lat", "lng", "size", "pay"])
            for row, id_ in enumerate("abc", 1):
                sheet.write_row(row, 0, [id_, 52.55, 13.4, 1])
            sheet.merge_range("E2:E3", 7)
            sheet.write_formula("D4", "=1/0", None, "")
        book.get_worksheet_by_name("Last week").hide()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        draft(source := Path(folder, "day.xlsx"))
        profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
        for ending in "xlsx", "xls", "ods":
            convert = ["--convert-to", ending, "--outdir", Path(__file__).parent, source]
            subprocess.run(["soffice", profile, "--headless", *convert], check=True)
