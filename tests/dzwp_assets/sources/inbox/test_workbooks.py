"""A workbook is read as its owner sees it."""

import io
import re
import tracemalloc
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from dzwp_assets.sources.inbox.formats.number_formats import formatted, iso_time
from dzwp_assets.sources.inbox.formats.opening import read_sheets
from dzwp_assets.sources.inbox.formats.sheets import UnreadableError, as_text
from dzwp_assets.sources.inbox.parse.cells import CellError
from dzwp_assets.sources.inbox.parse.columns import count_names
from dzwp_assets.sources.inbox.parse.notes import survey
from tests.dzwp_assets.sources.inbox.one_file import faults, inbox_rules, notes, table_of, values

LIBREOFFICE = [Path(__file__).with_name("libreoffice") / f"day.{e}" for e in ("xlsx", "xls", "ods")]
ROWS = [
    ["order_id", "lat", "lng", "size", "pay", "zone", "colour"],
    ["a", 52.55, 13.4, 4, 7, "north"],
    ["b", 52.56, 13.4, 5, 8, "north"],
    ["c", 52.57, 13.4, 6, 9, "Süd"],
]


def book(change=lambda sheet: None, *swaps, **options):
    """ROWS, changed through XlsxWriter, and then by patterns in its XML."""
    file, edited = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(file, options) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        change(sheet)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in swaps:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return edited.getvalue()


@pytest.fixture
def read(tmp_path):
    return lambda *changes, **options: table_of(tmp_path, book(*changes, **options), "t.xlsx")


@pytest.mark.parametrize("path", LIBREOFFICE, ids=lambda path: path.suffix)
def test_what_libreoffice_wrote(path):
    (orders, drivers, faulty), passed_over = survey(path, inbox_rules())
    assert values(orders, "order_id") == ["0071", "A-072", "000-073"]
    assert values(orders, "lat") == [52.5512] * 3
    assert values(orders, "size") == [2.25, 3.375, 4.5]
    assert (values(orders, "pay"), orders.header.units["pay"].name) == ([1.125] * 3, "€")
    assert values(orders, "service_minutes") == [2.5] * 3
    assert (orders.cells["zone"], orders.cells["wave"]) == (["north"] * 3, ["08:00:00"] * 3)
    assert [day[:10] for day in orders.cells["date"]] == ["2026-03-24"] * 3
    assert (orders.rows, orders.hidden_rows, orders.remarks) == ([3, 4, 5], 1, 1)
    assert "hidden columns, which are read: 'pay'" in notes(orders)
    assert (values(drivers, "driver_id"), values(drivers, "bonus")) == (["ann lee"], [0.07])
    assert drivers.cells["signed_up_at"] == ["2026-03-23 18:05:00"]
    assert passed_over == ["sheet 'Last week' is hidden, and is passed over"]
    assert "pay is merged over 2 rows in E2:E3" in faulty.misshapen[0]
    assert faulty.misshapen[2] == "size in cell D4 is the spreadsheet error #DIV/0!"


@pytest.mark.parametrize("path", LIBREOFFICE, ids=lambda path: path.suffix)
def test_a_damaged_workbook_is_refused_and_prints_nothing(tmp_path, path, capfd):
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 499):
        (damaged := tmp_path / path.name).write_bytes(whole[:at] + b"\xff" * 4 + whole[at + 4 :])
        try:
            survey(damaged, inbox_rules())
        except UnreadableError:
            refused += 1
    assert refused and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (71.0, "0000", "0071"),
        (12345.0, "000", "12345"),
        (71.0, "\\A\\-000", "A-071"),
        (71.0, '"No. "General', "No. 71"),
        (1234.0, "#,##0", "1234"),
        (71.0, "0.00", "71"),
        (0.07, "0.0%", "7%"),
        (20.0, '0"%"', "20%"),
        (3.125, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\)', "$3.125"),
        (4.0, '[Red]0 "days"', "4 days"),
        (1500.0, "0.00E+00", "1500"),
        (46105.5, "[$-F800]dddd", "2026-03-24 12:00:00"),
        (1.5, "[h]:mm", "36:00:00"),
        (46105.41666666, "d", "2026-03-24 10:00:00"),
        (46105.416661, "d", "2026-03-24 10:00:00"),
        (2500.0, '0.0," kg"', "2.5 kg"),
        (2500000.0, '#,##0.0,," t"', "2.5 t"),
        (2500.0, '[>=1000]0.0," kg";0" g"', "2.5 kg"),
        (500.0, '[>=1000]0.0," kg";0" g"', "500 g"),
        (500.0, '[>=1000000]0,," t";[>=1000]0," kg";0" g"', "500 g"),
        (500.0, '[>=1000]0.0," kg"', "500"),
        (0.0, '0" kg";-0" kg";"-"', "0"),
        (350.0, '"$"0\\.00', "$3.5"),
    ],
)
def test_number_formats(value, code, text):
    assert as_text(formatted(value, code)) == text


@pytest.mark.parametrize(
    "swaps", [[], [("<v>0</v>(?=</c><c r=.E3)", "<v/>"), (' fullCalcOnLoad="1"', "")]]
)
def test_a_formula_with_no_result_is_refused(read, swaps):
    (fault,) = faults(read(lambda sheet: sheet.write_formula("D3", "=2+3"), *swaps))
    assert re.match("size in cell D3 is a formula .* recalculate", fault)


def test_so_are_all_the_cells_of_an_array_formula(read):
    assert len(faults(read(lambda sheet: sheet.write_array_formula("D2:D4", "=B2:B4")))) == 3


def test_a_calculated_zero_is_a_zero(read):
    table = read(lambda sheet: sheet.write_formula("D3", "=2-2"), (' fullCalcOnLoad="1"', ""))
    assert values(table, "size") == [4, 0, 6]


@pytest.mark.parametrize("result", ["#SPILL!", 0])
def test_a_column_that_is_not_used_may_hold_anything(read, result):
    table = read(
        lambda sheet: sheet.write_formula("G2", "=A1:A3", None, result), ('t="str"', 't="e"')
    )
    assert values(table, "size") == [4, 5, 6]


def test_a_merged_zone_is_each_rows_and_hides_what_it_covers(read):
    table = read(lambda sheet: None, ("</sheetData>", '</sheetData><mergeCell ref="F3:F1048576"/>'))
    assert (table.cells["zone"], faults(table)) == (["north"] * 3, [])


def test_a_cell_merged_across_columns_is_refused(read):
    (fault,) = faults(read(lambda sheet: sheet.merge_range("D2:E2", 4)))
    assert fault.startswith("pay is merged with the cell beside it, in D2:E2")


def test_an_order_may_take_two_rows(read):
    def two_lines(sheet):
        for column, value in enumerate(ROWS[3]):
            sheet.merge_range(3, column, 4, column, value)
        sheet.write("G5", "second floor")

    assert values(read(two_lines), "pay") == [7, 8, 9]


@pytest.mark.parametrize(
    ("swaps", "options"),
    [
        ([(r' r="[A-Z]*\d+"', "")], {}),
        (
            [
                (
                    "schemas.openxmlformats.org/spreadsheetml/2006",
                    "purl.oclc.org/ooxml/spreadsheetml",
                )
            ],
            {},
        ),
        ([('Target="worksheets', 'Target="/xl/worksheets')], {}),
        ([("<t>a</t>", "<r><t>a</t></r><rPh><t>エー</t></rPh>")], {}),
        ([], {"constant_memory": True}),
    ],
    ids=["no references", "strict", "absolute links", "styled text", "inline text"],
)
def test_other_writers_ways(read, swaps, options):
    table = read(lambda sheet: None, *swaps, **options)
    assert (values(table, "order_id"), values(table, "size")) == (["a", "b", "c"], [4, 5, 6])


@pytest.mark.parametrize("stray", [" ", "x", 1])
def test_a_stray_far_cell_takes_no_room(tmp_path, stray):
    far = (r'<row r="9"(.*?)r="A9"', r'<row r="1048576"\1r="XFD1048576"')
    content = book(lambda sheet: sheet.write("A9", stray), far)
    tracemalloc.start()
    try:
        table = table_of(tmp_path, content, "t.xlsx")
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()
    assert (values(table, "size"), table.header.unused) == ([4, 5, 6], ["colour"])


def test_a_column_with_no_header_is_named_by_its_letter(read):
    assert read(lambda sheet: sheet.write("K2", "x")).header.unused == ["colour", "column K"]


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("2026-12-28T09:59:59.99999979045242400", "2026-12-28 10:00:00"),
        ("2026-12-28T11:00:00.00000020954757600", "2026-12-28 11:00:00"),
        ("09:59:59.9999997", "10:00:00"),
        ("1899-12-31T08:00:00", "08:00:00"),
        ("PT0H2M29.9999S", "00:02:30"),
        ("2026-12-28", "2026-12-28"),
    ],
)
def test_strict_dates_are_rounded_to_the_second(read, stored, text):
    swap = ('<c r="F2" t="s"><v>\\d+', f'<c r="F2" t="d"><v>{stored}')
    assert read(lambda sheet: None, swap).cells["zone"][0] == iso_time(stored) == text


def test_a_number_shown_in_an_unknown_unit_is_refused(tmp_path):
    with xlsxwriter.Workbook(file := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ROWS[0])
        sheet.write_row(1, 0, ROWS[1])
        sheet.write("E2", 350, workbook.add_format({"num_format": '0" cents"'}))
    with pytest.raises(CellError, match="a unit that is not known"):
        values(table_of(tmp_path, file.getvalue(), "t.xlsx"), "pay")


def test_an_ods_format_that_scales_some_values(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, value=None):
        number = f'office:value-type="float" office:value="{value}"' if value else ""
        return f"<table:table-cell {number}><text:p>{text}</text:p></table:table-cell>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text", "datastyle")
    )
    content = f"""<office:document-content {spaces}><office:automatic-styles>
        <datastyle:number-style style:name="kg">
          <datastyle:number datastyle:display-factor="1000"/></datastyle:number-style>
        <datastyle:number-style style:name="g"><datastyle:number/>
          <style:map style:condition="value()&gt;=1000" style:apply-style-name="kg"/>
        </datastyle:number-style>
        <style:style style:name="mass" style:data-style-name="g"/></office:automatic-styles>
        <table:table table:name="Day"><table:table-column table:default-cell-style-name="mass"/>
        {row(*map(cell, ["size", "order_id", "lat", "lng"]))}
        {row(cell("2.5 kg", 2500), *map(cell, "a12"))}{row(cell("500 g", 500), *map(cell, "b12"))}
        </table:table></office:document-content>"""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", content)
    assert values(table_of(tmp_path, file.getvalue(), "t.ods"), "size") == [2.5, 0.5]


def test_an_xls_that_is_really_text(tmp_path):
    assert table_of(tmp_path, "order_id\tlat\tlng\na\t1\t2\n", "t.xls").rows == [2]
    (tmp_path / "t.xls").write_text("<html><table>")
    with pytest.raises(UnreadableError, match="is a web page"):
        read_sheets(tmp_path / "t.xls", inbox_rules(), count_names)
