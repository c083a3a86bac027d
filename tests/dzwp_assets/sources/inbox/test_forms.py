"""Files as people save them give the same tables as clean ones."""

import re
import unicodedata
from datetime import UTC, datetime, time

import polars as pl
import pytest

from tests.dzwp_assets.sources.inbox.clean import (
    EIGHT,
    NINE,
    ORDERS,
    SIGN_UPS,
    TIMES,
    cells,
    change,
    everything,
    parquet,
    typed,
    with_dates,
    workbook,
)

NUMBERS = ("lat", "lng", "size", "pay", "service_minutes", "capacity", "bonus", "max_minutes")
SYNONYMS = {
    "order_id": "Order No.",
    "driver_id": "Courier",
    "lat": "Latitude",
    "lng": "lon",
    "size": "Volume (l)",
    "capacity": "Vehicle capacity [litres]",
    "signed_up_at": "Sign-up time",
    "service_minutes": "Service time (min)",
}


def headed(convert):
    def form(table):
        header, rest = table.split("\n", 1)
        return ",".join(map(convert, header.split(","))) + "\n" + rest

    return form


def german(table):
    def number(cell):
        return format(float(cell), ",g").translate(str.maketrans(",.", ".,"))

    return change(with_dates(table, "%d.%m.%Y %H:%M"), NUMBERS, number, ";")


TEXT_FORMS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda t: t.encode("utf-16-be"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "Windows code page": lambda t: t.encode("cp1252"),
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "tabs": lambda t: t.replace(",", "\t"),
    "bars": lambda t: t.replace(",", "|"),
    "German Excel": lambda t: german(t).encode("cp1252"),
    "sep line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "quoted decimal commas": lambda t: change(t, NUMBERS, lambda c: c.replace(".", ",")),
    "thousands": lambda t: change(t, NUMBERS, lambda c: format(float(c), ",g")),
    "money": lambda t: change(t, ["pay"], lambda c: f"${c}"),
    "percent": lambda t: change(t, ["bonus"], lambda c: f"{float(c):.0%}"),
    "compass": lambda t: change(t, ["lat"], lambda c: f"{c}° N"),
    "ids kept by formula": lambda t: change(t, ["order_id", "driver_id"], lambda c: f'="{c}"'),
    "blanks spelled out": lambda t: re.sub(r",(?=[,\n])", ",N/A", t),
    "spaces": lambda t: t.replace(",", " ,\u00a0"),
    "title rows": lambda t: "Morning export\nPrinted:,24 March 2026\n\n" + t,
    "blank rows": lambda t: t.replace("\n", "\n\n,,,\n  \n"),
    "units row": lambda t: t.replace("\n", "\n,,,-,-\n", 1),
    "totals": lambda t: t + "Total,,,157.5,,1269.5\n",
    "comment": lambda t: t + "# end of export\n",
    "trailing delimiter": lambda t: t.replace("\n", ",\n"),
    "joined end to end": lambda t: re.sub(r"(?s)\A(.*?\n)(.*?\n)", r"\1\2\1", t),
    "columns reversed": lambda t: "".join(",".join(row[::-1]) + "\n" for row in cells(t)),
    "other columns": lambda t: "note," + t.rstrip().replace("\n", '\n"2nd floor,\nleft",'),
    "header case": headed(lambda name: f" {name.replace('_', ' ').upper()} "),
    "synonyms": headed(lambda name: SYNONYMS.get(name, name)),
    "zone case": lambda t: change(t, ["zone"], str.upper),
}
OTHER_FORMS = {
    "typed.xlsx": lambda t: workbook(table=typed(t)),
    "text.xlsx": lambda t: workbook(table=cells(t)),
    "offset.XLSX": lambda t: workbook((3, 2), notes=[["Read me"]], none=[], table=typed(t)),
    "1904.xlsx": lambda t: workbook(options={"date_1904": True}, table=typed(t)),
    "workbook.csv": lambda t: workbook(table=typed(t)),
    "tabs.tsv": lambda t: t.replace(",", "\t"),
    "naive.parquet": parquet,
    "zoned.parquet": lambda t: parquet(t, pl.col(pl.Datetime).dt.replace_time_zone("Etc/GMT-1")),
    "narrow.parquet": lambda t: parquet(t, pl.col(pl.Float64).cast(pl.Float32)),
    "decimal.parquet": lambda t: parquet(t, pl.col(pl.Float64).cast(pl.Decimal(12, 4))),
    "nested.parquet": lambda t: parquet(
        t, pl.col("zone").cast(pl.Categorical), pl.concat_list("zone").alias("tags")
    ),
}


def both(box, form, name="t.csv"):
    box.put(f"orders/{name}", form(ORDERS))
    return everything(box.read(form(SIGN_UPS), name))


def test_clean_tables_give_what_they_say(expected):
    def utc(day, hour, minute):
        return datetime(2026, 3, day, hour, minute, tzinfo=UTC)

    assert list(expected) == [EIGHT, NINE]
    assert expected[EIGHT] == (
        [
            ("north", "007", 52.5512, 13.4021, 12, 3.5, 2, utc(24, 4, 10), *[None] * 6),
            ("Süd", "NA", 52.4433, 13.3911, 7.5, None, 3, utc(23, 20, 45), *[None] * 6),
        ],
        [
            ("Süd", "NA", 200.5, utc(23, 17, 0), 0, *[None] * 10),
            ("north", "0042", 1400, utc(23, 17, 5), 0.2, 120, *[None] * 9),
        ],
    )


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_the_form_of_a_text_file_does_not_matter(box, expected, form):
    assert both(box, TEXT_FORMS[form]) == expected


@pytest.mark.parametrize("name", OTHER_FORMS)
def test_the_format_does_not_matter(box, expected, name):
    assert both(box, OTHER_FORMS[name], name) == expected


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y-%m-%dT%H:%M+01:00",
        "%Y/%m/%d %H:%M",
        "%Y年%m月%d日 %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d-%b-%Y %H:%M",
        "%A, %B %d, %Y %I:%M:%S %p",
        "%a, %d %b %Y %H:%M:%S GMT+1",
        "%d %b %Y %H:%M CET",
        "%d.%m.%Y, %H.%M Uhr",
        "%Y-%m-%dT%H:%M+01:00[Europe/Berlin]",
        "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)",
    ],
)
def test_the_spelling_of_dates_does_not_matter(box, expected, spelling):
    assert both(box, lambda table: with_dates(table, spelling)) == expected


@pytest.mark.parametrize(
    "count",
    [
        lambda cell: (
            (datetime.fromisoformat(cell) - datetime(1899, 12, 30)).total_seconds() / 86400
        ),
        lambda cell: int(datetime.fromisoformat(f"{cell}+01:00").timestamp()),
        lambda cell: int(datetime.fromisoformat(f"{cell}+01:00").timestamp()) * 1000,
    ],
    ids=["spreadsheet days", "Unix seconds", "Unix milliseconds"],
)
def test_times_may_be_counts(box, expected, count):
    assert both(box, lambda table: change(table, TIMES, count)) == expected


def test_one_workbook_may_hold_both_tables(box, expected):
    book = workbook(orders=typed(ORDERS), drivers=typed(SIGN_UPS))
    assert everything(box.read(book, "day.xlsx")) == expected


def test_a_workbook_may_split_date_and_time_and_hold_ids_as_numbers(box):
    header = ["order_id", "date", "wave", "lat", "lng", "size"]
    row = [1001, datetime(2026, 3, 24), time(9), 52.55, 13.4, 3]
    assert box.column(workbook(t=[header, row]), "order_id", "t.xlsx") == ["1001"]
    assert [wave.key for wave in box.open().waves()] == [NINE]


def test_a_date_alone_names_the_only_wave_of_its_day(box):
    table = with_dates(ORDERS, "%Y-%m-%d")
    for content in table, workbook(t=typed(table)):
        assert list(everything(box.read(content, calendar={"waves_per_day": 1}))) == [EIGHT]


def test_what_is_passed_over_is_counted(box):
    box.put("note.txt", "Ring the depot first.")
    box.put("empty.csv", "")
    assert box.read(TEXT_FORMS["totals"](ORDERS)).summary() == {
        "files": 3,
        "orders": 3,
        "sign-ups": 0,
        "inputs with no table (notes or empty sheets)": 2,
        "rows of totals and comments": 1,
        "faults": 0,
    }


def test_an_order_may_be_called_total(box):
    assert box.column(ORDERS.replace("007", "Total"), "order_id")[0] == "Total"


def test_a_stray_byte_in_utf8_spoils_only_its_own_cell(box):
    table = ORDERS.replace("007", "José").encode()
    assert box.column(b"Caf\xe9 export\n" + table, "order_id")[0] == "José"
    assert "row 4: order_id 'A\ufffd3' has a letter that was lost" in box.fault(
        table.replace(b"A-3", b"A\xe93")
    )
