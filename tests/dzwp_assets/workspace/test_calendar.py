from datetime import UTC, date, datetime, time, timedelta

import pytest
from pydantic import ValidationError

from dzwp_assets.defs.partitions import wave_partitions
from dzwp_assets.workspace.calendar import Calendar


@pytest.mark.parametrize(
    ("timezone", "day"),
    [
        ("America/Los_Angeles", date(2026, 3, 8)),
        ("America/Los_Angeles", date(2026, 11, 1)),
        ("Europe/Berlin", date(2026, 3, 29)),
        ("Europe/Berlin", date(2026, 10, 25)),
        ("Asia/Kolkata", date(2026, 6, 1)),
    ],
)
@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"first_wave": time(0), "waves_per_day": 6},
        {"first_wave": time(0), "waves_per_day": 24},
        {"first_wave": time(9), "waves_per_day": 8, "wave_minutes": 30},
        {"first_wave": time(7, 30), "waves_per_day": 4, "wave_minutes": 180},
        {"first_wave": time(2, 30), "waves_per_day": 1},
    ],
)
def test_dagster_has_the_calendars_waves_on_both_dst_days(timezone, day, shape):
    calendar = Calendar(start=day - timedelta(1), timezone=timezone, **shape)
    ours = calendar.waves_of_days(calendar.start, day + timedelta(1))
    partitions = wave_partitions(calendar)
    now = datetime.combine(day + timedelta(2), time(), UTC)
    assert partitions.get_partition_keys(now)[: len(ours)] == [wave.key for wave in ours]


@pytest.mark.parametrize("hour", [0, 7, 8, 17, 23])
def test_every_wave_of_the_last_day_is_a_partition(hour):
    calendar = Calendar(start=date(2026, 3, 1), days_ahead=2)
    now = datetime(2026, 3, 7, hour, tzinfo=calendar.tzinfo)
    keys = wave_partitions(calendar).get_partition_keys(now)
    assert calendar.waves_on(calendar.last_day(now))[-1].key in keys


def test_waves_keep_to_the_wall_clock_when_dst_begins():
    calendar = Calendar(start=date(2026, 3, 7))
    before, after = (calendar.waves_on(date(2026, 3, day))[0] for day in (7, 8))
    assert (before.starts_at.hour, after.starts_at.hour) == (16, 15)
    assert after.key == "2026-03-08T08:00"


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ({"timezone": "Mars/Olympus"}, "IANA"),
        ({"waves_per_day": 20}, "after midnight"),
        ({"wave_minutes": 50}, "same minutes"),
    ],
)
def test_a_calendar_that_cannot_be_kept_is_refused(shape, cause):
    with pytest.raises(ValidationError, match=cause):
        Calendar(start=date(2026, 1, 1), **shape)
