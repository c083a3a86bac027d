"""Bad rows are all reported at once, and the good ones go ahead."""

import os

import pytest

from tests.dzwp_assets.sources.inbox.clean import (
    EIGHT,
    NINE,
    ORDERS,
    SIGN_UPS,
    all_orders,
    parquet,
    typed,
    workbook,
)


def accepted(source):
    return all_orders(source)["id"].to_list()


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        (",12,", ",,", "size is missing"),
        (",12,", ",-12,", "size '-12' should be greater than or equal to 0"),
        (",12,", ",big,", "size 'big' is not a number"),
        (",12,", ",1e999,", "size '1e999' should be a finite number"),
        (",3.5,", ",-1,", "pay '-1' should be greater"),
        ("52.5512,13.4021", "13.4021,52.5512", "lat 13.4021 and lng 52.5512 look swapped"),
        ("13.4021", "-13.4021", "lng has the wrong sign"),
        ("52.5512,13.4021", "0,0", "km from the depot, over the limit of 150; if that is right"),
        ("52.5512", "152.5512", "lat should be from -90 to 90"),
        ("52.5512", "", "lat is missing"),
        ("007", "", "order_id is missing"),
        ("007", "1.23457E+17", "has lost digits in a spreadsheet"),
        ("007", "7" * 201, "over the limit of 200 characters"),
        ("2026-03-24 05:10", "yesterday", "placed_at 'yesterday' is not a date and time"),
        ("2026-03-24 05:10", "2026-02-30 05:10", "is not a date and time"),
        ("2026-03-24 05:10", "2026-13-01 05:10", "is not a date and time"),
        ("2026-03-24 05:10", "24 March 05:10", "is not a date and time"),
        ("2026-03-24 05:10", "2026-03-24 05:10 PST", "is not a date and time"),
        (",3.5,", ",3,5,", "has 10 cells under a header of 9"),
    ],
)
def test_a_bad_order_is_named_and_the_others_go_ahead(box, good, bad, cause):
    fault = box.fault(ORDERS.replace(good, bad))
    assert fault.startswith("t.csv, row 2") and cause in fault
    assert accepted(box.open()) == ["NA", "A-3"]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("2026-03-24 08:00,nord", "zone 'nord' is not one of Süd, north"),
        ("2026-03-24 08:30,north", "is not the start of a wave"),
        ("2026-03-24,north", "has no time of day"),
        ("2025-03-24 08:00,north", "is before [calendar] start"),
        (",north", "has no wave or delivery_time"),
    ],
)
def test_a_row_that_cannot_be_placed_is_named(box, bad, cause):
    assert cause in box.fault(ORDERS.replace("2026-03-24 08:00,north", bad))
    assert accepted(box.open()) == ["NA", "A-3"]


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("200.5", "0", "capacity '0' should be greater than 0"),
        ("2026-03-23 18:00", "", "signed_up_at is missing"),
        ("2026-03-23 18:00", "2026-03-23", "signed_up_at '2026-03-23' has no time of day"),
        ("Süd", "", "zone is missing"),
    ],
)
def test_a_bad_sign_up_is_named(box, good, bad, cause):
    assert box.fault(SIGN_UPS.replace(good, bad)) == f"t.csv, row 3 (driver 'NA'): {cause}"


def test_all_bad_rows_of_all_files_come_at_once(box):
    box.put("a.csv", ORDERS.replace(",12,", ",-1,").replace("A-3", "NA"))
    source = box.read(SIGN_UPS.replace("NA,", "0042,"), "b.csv")
    assert sorted(source.faults()) == [
        "a.csv, row 2 (order '007'): size '-1' should be greater than or equal to 0",
        "a.csv, row 3 (order 'NA'): order_id is repeated in row 4",
        "a.csv, row 4 (order 'NA'): order_id is repeated in row 3",
        "b.csv, row 2 (driver '0042'): is in two zones of one wave: north here and Süd in row 3",
        "b.csv, row 3 (driver '0042'): is in two zones of one wave: Süd here and north in row 2",
    ]


def test_other_zones_keep_their_rows(box):
    source = box.read(ORDERS.replace(",12,", ",,"))
    assert source.orders(source.waves()[0])["order_id"].to_list() == ["NA"]


def test_many_rows_with_one_cause_do_not_bury_the_others(box):
    rows = "".join(f"o{n},2026-03-24 08:00,north,52.5,13.4,\n" for n in range(100))
    assert box.read(ORDERS + rows + "z,2026-03-24 08:00,north,,13.4,1\n").faults() == [
        "t.csv, rows 5-104: size is missing",
        "t.csv, row 105 (order 'z'): lat is missing",
    ]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(box):
    bad = ORDERS.replace(",7.5,", ",-7.5,")
    box.put("a.csv", 'Title\n\n"Two\nlines"\n' + bad)
    box.put("b.xlsx", workbook((4, 1), Monday=typed(bad)))
    box.put("c.parquet", parquet(bad))
    assert [f.split(" (")[0] for f in box.open().faults() if "size" in f] == [
        "a.csv, row 6",
        "b.xlsx, sheet 'Monday', row 7",
        "c.parquet, row 2",
    ]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("t.csv", ORDERS[:-30], "ends in the middle of row 4"),
        ("t.csv", ORDERS.replace("007", '"007'), "row 2 opens a quote"),
        ("t.csv", ORDERS + "\0" * 9, "holds zero bytes"),
        ("t.csv", ORDERS.split("\n", 1)[1], "row 1 looks like data, but no header"),
        ("t.csv", "name,colour\n", "no header names the columns"),
        ("t.xlsx", workbook(t=typed(ORDERS))[:-99], "is not a whole xlsx workbook"),
        ("t.xlsx", b"\xd0\xcf\x11\xe0", "is an old .xls workbook or has a password"),
        ("t.parquet", parquet(ORDERS)[:-9], "is not a whole Parquet file"),
        ("t.json", "{}", ".json files are not read"),
    ],
    ids=lambda value: "" if len(value) > 45 or isinstance(value, bytes) else value,
)
def test_a_file_that_cannot_be_read_is_named_and_the_others_go_ahead(box, name, content, cause):
    box.put("good.csv", SIGN_UPS)
    assert box.fault(content, name).startswith(f"{name}: {cause}")
    assert [wave.key for wave in box.open().waves()] == [EIGHT, NINE]


def test_a_broken_link_is_named(box):
    (box.folder / "t.csv").symlink_to("gone.csv")
    assert box.open().faults() == ["t.csv: cannot be read: No such file or directory"]


def test_a_damaged_parquet_file_raises_nothing_and_prints_nothing(box, capfd):
    whole, refused = parquet(ORDERS), 0
    for at in range(0, len(whole), 97):
        path = box.put("t.parquet", whole[:at] + b"\xff" * 4 + whole[at + 4 :])
        os.utime(path, (at, at))
        refused += bool(box.open().faults())
    assert refused and capfd.readouterr().err == ""
