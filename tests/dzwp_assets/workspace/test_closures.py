from datetime import date, datetime

import pytest

from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.settings_file import validate_settings
from solver import InputError

SATURDAY, MONDAY = date(2026, 12, 26), date(2026, 12, 28)


@pytest.mark.parametrize(
    ("closed", "waves"),
    [
        ("Sunday", ["27T08", "27T12", "27T16"]),
        ("sundays", ["27T08", "27T12", "27T16"]),
        (SATURDAY, ["26T08", "26T12", "26T16"]),
        (datetime(2026, 12, 26, 12), ["26T12"]),
        ("12:00-16:00", ["26T12", "27T12", "28T12"]),
        ("15:00 to 9:00", ["26T08", "26T16", "27T08", "27T16", "28T08", "28T16"]),
        ("sun 15:00-09:00", ["27T16", "28T08"]),
        ("2026-12-26 12:00-24:00", ["26T12", "26T16"]),
        ("2026-12-24..2026-12-26", ["26T08", "26T12", "26T16"]),
        ("2026-12-27T13:00/2026-12-28T12:00", ["27T16", "28T08"]),
    ],
)
def test_dates_weekdays_and_spans_close_the_waves_that_start_in_them(closed, waves):
    calendar = Calendar(start=SATURDAY, waves_per_day=3, wave_minutes=240, closed=[closed])
    every = calendar.waves_of_days(SATURDAY, MONDAY)
    assert [wave.key[8:13] for wave in every if calendar.is_closed(wave)] == waves


@pytest.mark.parametrize(
    ("closed", "fault"),
    [
        ("xmas", "names no weekday"),
        ("", "should be like"),
        (7, "should be like"),
        ("26/12/2026", "should be like"),
        ("2026-02-30", "day"),
        ("25:00-26:00", "no time of day"),
        ("12:00-12:00", "should end after it begins"),
        ("2026-12-26 to 2026-12-24", "should end after it begins"),
    ],
)
def test_anything_else_is_refused(closed, fault, tmp_path):
    with pytest.raises(InputError, match=rf"calendar.closed\[0\]: .*{fault}"):
        validate_settings({"calendar": {"start": SATURDAY, "closed": [closed]}}, tmp_path)
