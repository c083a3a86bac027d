"""Waves and partitions match one to one, on the days when clocks change too."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import islice

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from dzwp_assets.definitions import build_definitions
from dzwp_assets.defs.partitions import partition_key, range_tags, wave_partitions, waves_of
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Calendar
from solver import InputError
from tests.support import configure

DAYS = [
    ("Africa/Cairo", date(2026, 4, 24)),
    ("Africa/Cairo", date(2026, 10, 29)),
    ("America/Santiago", date(2026, 9, 6)),
    ("America/Santiago", date(2026, 4, 4)),
    ("America/Havana", date(2026, 3, 8)),
    ("America/Havana", date(2026, 11, 1)),
    ("America/Nuuk", date(2026, 3, 28)),
    ("Europe/Berlin", date(2026, 3, 29)),
    ("Europe/Berlin", date(2026, 10, 25)),
]
SHAPES = [
    {"first_wave": first, "waves_per_day": waves, "wave_minutes": minutes}
    for first, waves, minutes in [
        ("00:00", 1, 60),
        ("00:30", 1, 60),
        ("00:30", 3, 60),
        ("00:00", 2, 30),
        ("00:00", 8, 30),
        ("00:00", 48, 30),
        ("22:00", 4, 30),
    ]
]


def covered(calendar, tags):
    # As in a run's new process. The cache takes both passes of a repeated hour for one.
    dg.TimeWindowPartitionsDefinition.get_partition_keys_in_time_window.cache_clear()
    ends = (tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end"))
    return wave_partitions(calendar).get_partition_keys_in_range(dg.PartitionKeyRange(*ends))


@pytest.mark.parametrize(("timezone", "day"), DAYS)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_wave_has_one_partition_and_can_be_run_alone(timezone, day, shape):
    calendar = Calendar(start=day - timedelta(1), timezone=timezone, **shape)
    waves = calendar.waves_of_days(calendar.start, day + timedelta(1))
    now = datetime.combine(day + timedelta(2), time(), UTC)
    keys = wave_partitions(calendar).get_partition_keys(now)[: len(waves)]
    assert [partition_key(calendar, wave) for wave in waves] == keys
    assert waves_of(calendar, keys) == waves == [calendar.wave(wave.key) for wave in waves]
    for wave in calendar.waves_on(day):
        assert covered(calendar, range_tags(calendar, [wave])) == [partition_key(calendar, wave)]


@pytest.mark.parametrize(("timezone", "day"), DAYS)
def test_the_schedule_asks_once_for_each_whole_day(inbox, timezone, day):
    for shape in SHAPES:
        configure(inbox, calendar=shape | {"timezone": timezone})
        workspace = Workspace.open(inbox)
        calendar = workspace.settings.calendar
        schedule = build_definitions(workspace).resolve_schedule_def("daily_dispatch")
        since = calendar.waves_on(day - timedelta(1))[0].starts_at - timedelta(hours=3)
        moments = schedule_execution_time_iterator(
            since.timestamp(), schedule.cron_schedule, timezone
        )
        for offset, moment in enumerate(islice(moments, 3), start=-1):
            with dg.build_schedule_context(scheduled_execution_time=moment) as context:
                [request] = schedule.evaluate_tick(context).run_requests
            waves = waves_of(calendar, covered(calendar, request.tags))
            assert waves == calendar.waves_on(day + timedelta(offset))
            assert moment.timestamp() <= waves[0].starts_at.timestamp()


def test_a_key_of_another_calendar_is_refused():
    with pytest.raises(InputError, match="no wave starts at 2026-03-02T08:30"):
        waves_of(Calendar(start=date(2026, 3, 2)), ["2026-03-02T08:30"])


@pytest.mark.parametrize(
    ("number", "shown"),
    [
        (1, "2026-03-02 08:00"),
        (3, "2026-03-02 08:00 to 10:00"),
        (11, "2026-03-02 08:00 to 03-03 08:00"),
    ],
)
def test_a_run_is_tagged_with_its_waves(number, shown):
    calendar = Calendar(start=date(2026, 3, 2))
    assert range_tags(calendar, calendar.first_waves(number))["waves"] == shown
