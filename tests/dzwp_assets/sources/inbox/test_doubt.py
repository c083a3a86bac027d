"""What can be read in two ways is refused, with the setting that decides it."""

from datetime import UTC, datetime

import pytest

HEADER = "order_id;wave;lat;lng;size;placed_at\n"
ZONE = {"north": {"depot": [52.55, 13.4]}}


def order(id_="a", wave="2026-10-25 08:00", size="5", placed_at=""):
    return f"{id_};{wave};52.55;13.4;{size};{placed_at}\n"


def test_day_or_month_first(box):
    table = HEADER + order(wave="03/04/2026 08:00")
    assert box.fault(table) == (
        "t.csv, row 2 (order 'a'): wave '03/04/2026 08:00' may be 3 April or 4 March; "
        'set [inbox] date_order = "dmy" or "mdy" in dzwp.toml'
    )
    assert [w.key for w in box.open(date_order="dmy").waves()] == ["2026-04-03T08:00"]
    assert [w.key for w in box.open(date_order="mdy").waves()] == ["2026-03-04T08:00"]


def test_another_date_of_the_table_shows_the_order(box):
    source = box.read(HEADER + order(wave="03/04/2026 08:00", placed_at="31/03/2026 10:00"))
    assert [wave.key for wave in source.waves()] == ["2026-04-03T08:00"]


def test_dates_that_show_both_orders_settle_nothing(box):
    days = "03/04", "13/04", "04/13"
    table = HEADER + "".join(order(day, f"{day}/2026 08:00") for day in days)
    assert "row 2" in box.fault(table)


def test_a_date_against_the_set_order_is_not_swapped(box):
    table = HEADER + order(wave="24/03/2026 08:00")
    assert "is not a date in the order that is set, mdy" in box.fault(table, date_order="mdy")


def test_the_hour_that_the_clocks_repeat(box):
    table = HEADER + order(placed_at="2026-10-25 02:30")
    assert "comes twice in Europe/Berlin" in box.fault(table)
    assert '[inbox] repeated_hour = "first" or "second"' in box.fault(table)
    for choice, hour in ("first", 0), ("second", 1):
        placed = box.column(table, "placed_at", repeated_hour=choice)
        assert placed == [datetime(2026, 10, 25, hour, 30, tzinfo=UTC)]


def test_an_offset_picks_one_of_two_waves_in_the_repeated_hour(box):
    calendar = {"first_wave": "00:00", "waves_per_day": 24}
    table = HEADER + order("a", "2026-10-25 02:00+02:00") + order("b", "2026-10-25 02:00+01:00")
    source = box.read(table, calendar=calendar)
    ids = {wave.starts_at.hour: source.orders(wave)["order_id"].item() for wave in source.waves()}
    assert ids == {0: "a", 1: "b"}
    assert "repeated_hour" in box.fault(HEADER + order(wave="2026-10-25 02:00"), calendar=calendar)


def test_the_hour_that_the_clocks_skip(box):
    assert "the clocks skip it" in box.fault(HEADER + order(placed_at="2026-03-29 02:30"))


@pytest.mark.parametrize("span", ["08:00-09:00", "8:00 - 9:00", "14:00:00-15:00:00"])
def test_a_span_of_time_does_not_pass_for_an_offset(box, span):
    table = HEADER + order(wave=f"2026-01-05 {span}")
    assert "looks like a span" in box.fault(table, calendar={"timezone": "America/Los_Angeles"})


@pytest.mark.parametrize("spelling", [" 07:00-08:00", "T06:00-09:00", " 06:00:00-09:00"])
def test_an_offset_does_not_pass_for_a_span(box, spelling):
    table = HEADER + order(placed_at=f"2026-01-05{spelling}")
    placed = box.column(table, "placed_at", calendar={"timezone": "America/Los_Angeles"})
    assert placed == [datetime(2026, 1, 5, 15, tzinfo=UTC)]


def test_decimal_or_thousands(box):
    table = HEADER + order(size="1,250")
    assert 'may be 1.25 or 1250; set [inbox] decimal_mark = "." or ","' in box.fault(table)
    assert box.column(table, "size", decimal_mark=",") == [1.25]
    assert box.column(table, "size", decimal_mark=".") == [1250]
    assert box.column(table + order("b", size="2,5"), "size") == [1.25, 2.5]


def test_a_number_against_the_set_mark_is_refused(box):
    assert "decimal mark that is set" in box.fault(HEADER + order(size="2,5"), decimal_mark=".")


def test_a_bonus_over_one_must_say_percent(box):
    table = "driver_id,wave,zone,capacity,signed_up_at,bonus\n"
    table += "d,2026-03-24 08:00,north,9,2026-03-24 06:00,20\n"
    assert "write 20% or 0.2" in box.fault(table)
    assert box.column(table.replace("bonus", "Bonus (%)"), "bonus") == [0.2]


def test_an_id_that_code_pages_spell_differently(box):
    table = (HEADER + order("Peña")).encode("cp1252")
    assert "order_id 'Peña' may be 'Peńa'" in box.fault(table)
    assert '[inbox] encoding = "cp1252"' in box.fault(table)
    assert box.column(table, "order_id", encoding="cp1252") == ["Peña"]
    assert box.column(table, "order_id", encoding="cp1250") == ["Peńa"]


@pytest.mark.parametrize(
    ("name", "code_page"), [("Müller", "cp1252"), ("José", "cp1252"), ("Dvořák", "utf-8")]
)
def test_an_id_that_is_in_no_doubt_needs_no_setting(box, name, code_page):
    assert box.column((HEADER + order(name)).encode(code_page), "order_id") == [name]


@pytest.mark.parametrize(
    ("zone", "code_page"), [("Север", "cp1251"), ("Łódź", "cp1250"), ("渋谷", "cp932")]
)
def test_the_names_of_zones_show_the_code_page(box, zone, code_page):
    table = ("zone;" + HEADER + f"{zone};" + order(f"{zone}-1")).encode(code_page)
    assert box.column(table, "order_id", zones={zone: ZONE["north"]}) == [f"{zone}-1"]


def test_the_set_encoding_leaves_unicode_files_alone(box):
    assert box.column(HEADER + order("Peña"), "order_id", encoding="cp1251") == ["Peña"]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("quantity;volume", "columns 'quantity' and 'volume' could each be size"),
        ("size;service (days)", "column 'service (days)' looks like service_minutes"),
        ("size;plased_at", "column 'plased_at' looks like placed_at"),
        ("colour;shape", "there is no size column"),
    ],
)
def test_a_column_in_doubt_is_named(box, header, cause):
    table = HEADER.replace("size;placed_at", header) + order(placed_at="7")
    assert box.fault(table).startswith(f"t.csv, row 1: {cause}")


@pytest.mark.parametrize("unit", ["s", "%"])
def test_a_row_of_units_that_would_change_the_values_is_not_passed_over(box, unit):
    source = box.read(HEADER + f";;;;{unit};\n" + order())
    assert f"t.csv, row 2: size {unit!r} is not a number" in source.faults()
