"""Windows, weight and skills as people write them."""

from zoneinfo import ZoneInfo

import pytest

from tests.dzwp_assets.sources.inbox.clean import all_orders

BERLIN = ZoneInfo("Europe/Berlin")
PLACE = "order_id,lat,lng,size"


def table(columns, cells, wave="2026-03-24 08:00"):
    return f"{PLACE},wave,{columns}\na,52.55,13.4,1,{wave},{cells}\n"


def window(box, content, **settings):
    ends = (box.column(content, end, **settings)[0] for end in ("earliest", "latest"))
    return tuple(end and f"{end.astimezone(BERLIN):%d %H:%M}" for end in ends)


@pytest.mark.parametrize(
    "text",
    [
        "09:00-11:00",
        "9-11",
        "9am - 11am",
        "9-11 A.M.",
        "9:00 to 11:00",
        "09.00\u201311.00 Uhr",
        "0900-1100",
        "9h-11h00",
        "between 9 and 11",
        "2026-03-24 09:00-11:00",
        "24.03.2026 09:00 - 24.03.2026 11:00",
        "2026-03-24T08:00Z/2026-03-24T10:00Z",
    ],
)
def test_a_window_in_one_column(box, text):
    assert window(box, table("Delivery window", text)) == ("24 09:00", "24 11:00")


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("11-1pm", ("24 11:00", "24 13:00")),
        ("1-3pm", ("24 13:00", "24 15:00")),
        ("before noon", (None, "24 12:00")),
        ("after 14:00", ("24 14:00", None)),
        ("22:00-01:00", ("24 22:00", "25 01:00")),
        ("20:00-24:00", ("24 20:00", "25 00:00")),
        ("anytime", (None, None)),
    ],
)
def test_windows_that_are_open_or_cross_noon_or_midnight(box, text, ends):
    assert window(box, table("window", text)) == ends


def test_two_columns_take_clocks_or_moments(box):
    content = table("Window start,Window end", "9:15 AM,2026-03-25 11:00")
    assert window(box, content) == ("24 09:15", "25 11:00")
    assert window(box, table("earliest (UTC),latest", "09:00,")) == ("24 10:00", None)


def test_a_clock_just_after_a_late_wave_is_on_the_next_day(box):
    content = table("latest", "00:30", "2026-03-24 23:00")
    calendar = {"first_wave": "23:00", "waves_per_day": 1}
    assert window(box, content, calendar=calendar) == (None, "25 00:30")


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("earliest,latest", "11:00,09:00", "latest '09:00' is before earliest, '11:00'"),
        ("earliest", "540", "earliest '540' is not a clock time"),
        ("latest", "25:00", "is not a clock time"),
        ("latest", "2026-03-24", "has no time of day"),
        ("window", "morning", "window 'morning' is not like 09:00-11:00"),
        ("weight", "-1", "weight '-1' should be greater"),
    ],
)
def test_what_is_no_window_or_weight_is_rejected(box, columns, cells, cause):
    assert cause in box.fault(table(columns, cells))


def test_with_no_wave_the_window_chooses_it(box):
    rows = (f"{n},52.55,13.4,1,2026-03-24,{w}" for n, w in enumerate(["6-9", "10:30-12", "by 15"]))
    source = box.read("\n".join([f"{PLACE},date,window", *rows, ""]))
    assert [wave[11:] for wave in all_orders(source)["wave"]] == ["08:00", "10:00", "08:00"]


def test_weight_is_a_second_load_beside_a_size_and_the_size_without_one(box):
    both = table("Weight (g)", "2500")
    assert (box.column(both, "size"), box.column(both, "weight")) == ([1], [2.5])
    alone = both.replace(",size", "").replace(",1,", ",")
    assert (box.column(alone, "size"), box.column(alone, "weight")) == ([2.5], [2.5])


def test_a_bare_limit_beside_weights_in_pounds_is_refused(box):
    box.put("o.csv", table("weight (lb)", "10"))
    queue = "driver_id,wave,zone,capacity,signed_up_at,max_weight\n"
    source = box.read(queue + "d,2026-03-24 08:00,north,9,2026-03-24 05:00,50\n")
    assert "t.csv names no unit, beside a table in lb" in source.faults()[0]


def test_skills_in_any_case_and_order(box):
    assert box.column(table("skills", '"Fridge; alcohol, fridge"'), "skills") == ["alcohol,fridge"]
