"""Windows with no am or pm, and on the nights that the clocks change."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from dzwp_assets.sources.inbox.parse.cells import CellError, CellReader
from dzwp_assets.sources.inbox.parse.clock_times import clock_times
from dzwp_assets.sources.inbox.parse.notes import survey
from dzwp_assets.sources.inbox.rules import NO_RULES
from dzwp_assets.workspace.calendar import Wave

BERLIN = ZoneInfo("Europe/Berlin")
RULES = replace(NO_RULES, timezone=BERLIN)


def table_with(folder, *windows, header="window"):
    rows = "".join(f"o{n},52.5,13.4,1,{window}\n" for n, window in enumerate(windows))
    (folder / "t.csv").write_text(f"order_id,lat,lng,size,{header}\n{rows}")
    return survey(folder / "t.csv", RULES).tables[0]


def first_window(table, start):
    wave = Wave(datetime.fromisoformat(start).replace(tzinfo=BERLIN).astimezone(UTC), start)
    moments, causes = clock_times(table, CellReader(table, RULES), [wave] * len(table.rows))
    assert causes == []
    return [
        moments[end][0] and moments[end][0].astimezone(BERLIN) for end in ("earliest", "latest")
    ]


@pytest.mark.parametrize(
    ("start", "text", "ends"),
    [
        ("12:00", "1-3", "02 13:00, 02 15:00"),
        ("08:00", "4:30-6", "02 16:30, 02 18:00"),
        ("12:00", "9-5", "02 09:00, 02 17:00"),
        ("08:00", "9am-5", "02 09:00, 02 17:00"),
        ("08:00", "9-9", "02 09:00, 02 21:00"),
        ("08:00", "12-2", "02 12:00, 02 14:00"),
        ("08:00", "6-9", "02 06:00, 02 09:00"),
        ("17:00", "6-9", "02 18:00, 02 21:00"),
        ("12:00", "9-11", "02 09:00, 02 11:00"),
        ("12:00", "01:00-03:00", "02 01:00, 02 03:00"),
        ("21:00", "10-2", "02 22:00, 03 02:00"),
        ("21:00", "22-2", "02 22:00, 03 02:00"),
        ("23:00", "1-3", "03 01:00, 03 03:00"),
        ("01:00", "1-3", "02 01:00, 02 03:00"),
        ("12:00", "by 3", "02 15:00"),
        ("12:00", "after 2", "02 14:00"),
        ("15:00", "after 8", "02 08:00"),
        ("12:00", "2027-03-02 1-3", "02 13:00, 02 15:00"),
        ("12:00", "2027-03-02 9-5", "02 09:00, 02 17:00"),
    ],
)
def test_a_window_with_no_am_or_pm(tmp_path, start, text, ends):
    window = first_window(table_with(tmp_path, text), f"2027-03-02 {start}")
    assert ", ".join(f"{end:%d %H:%M}" for end in window if end) == ends


def test_a_note_says_which_windows_were_put_in_the_afternoon(tmp_path):
    first_window(table := table_with(tmp_path, "1-3", "12:00-14:00"), "2027-03-02 12:00")
    assert table.assumed == ["windows with no am or pm are read: 1:00-3:00 as 13:00-15:00"]


def test_a_morning_stays_one_beside_times_on_the_24_hour_clock(tmp_path):
    table = table_with(tmp_path, "8:00-10:00", "17:00-19:00")
    assert [end.hour for end in first_window(table, "2027-03-02 17:00")] == [8, 10]


@pytest.mark.parametrize(
    ("day", "text", "ends"),
    [
        ("2027-03-27", "22:00-02:00", ["22:00+0100", "03:00+0200"]),
        ("2027-03-27", "02:30-04:00", ["03:00+0200", "04:00+0200"]),
        ("2027-03-27", "2027-03-27 23:00 - 2027-03-28 02:15", ["23:00+0100", "03:00+0200"]),
        ("2027-10-30", "22:00-02:30", ["22:00+0200", "02:30+0200"]),
        ("2027-10-30", "02:30-04:00", ["02:30+0200", "04:00+0100"]),
    ],
)
def test_a_window_on_the_night_that_the_clocks_change(tmp_path, day, text, ends):
    window = first_window(table := table_with(tmp_path, text), f"{day} 22:00")
    assert [f"{end:%H:%M%z}" for end in window] == ends
    assert "the clocks skip or repeat" in table.assumed[0]


def test_a_dated_wave_is_read_beside_bare_clock_times(tmp_path):
    reader = CellReader(table_with(tmp_path, "09:00-10:00"), RULES)
    assert reader.moment("2027-03-02 08:00", "earliest") == datetime(2027, 3, 2, 7, tzinfo=UTC)


def test_seconds_after_midnight_are_no_date(tmp_path):
    table = table_with(tmp_path, "36000", header="earliest")
    reader = CellReader(table, RULES)
    with pytest.raises(CellError, match="a count of seconds") as error:
        reader.moment("36000", "earliest")
    assert clock_times(table, reader, [None])[1] == [(0, f"earliest '36000' {error.value}")]
