"""This module maps waves to Dagster's partitions and back.

A partition's key is its wave's key, except where daylight saving time skips midnight.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, time, timedelta

import dagster as dg

from dzwp_assets.workspace.calendar import KEY_FORMAT, Calendar, Wave
from solver import InputError

WAVES_TAG = "waves"


def wave_partitions(calendar: Calendar) -> dg.TimeWindowPartitionsDefinition:
    """Return the definition that has one partition for each wave of the calendar."""
    return dg.TimeWindowPartitionsDefinition(
        cron_schedule=calendar.cron,
        start=datetime.combine(calendar.start, time()),
        timezone=calendar.timezone,
        fmt=KEY_FORMAT,
        # The offset covers the wave under way, and every wave up to the end of the last day.
        end_offset=1 + (calendar.days_ahead + 1) * calendar.waves_per_day,
    )


def partition_key(calendar: Calendar, wave: Wave) -> str:
    """Return the key under which Dagster knows a wave."""
    before, at = (wave.starts_at - timedelta(hours=hours) for hours in (1, 0))
    clocks_went_forward = _local(calendar, at) - _local(calendar, before) > at - before
    return _as_dagster_reads(calendar, wave.key) if clocks_went_forward else wave.key


def waves_of(calendar: Calendar, partition_keys: Iterable[str]) -> list[Wave]:
    """Return the waves that have these partition keys, in order of time."""
    return sorted(_wave_of(calendar, key) for key in partition_keys)


def range_tags(calendar: Calendar, waves: Sequence[Wave]) -> dict[str, str]:
    """Return the tags that make one run cover, and name, the waves from the first to the last."""
    return waves_tag(waves) | {
        "dagster/asset_partition_range_start": _range_end(calendar, waves[0]),
        "dagster/asset_partition_range_end": _range_end(calendar, waves[-1]),
    }


def waves_tag(waves: Sequence[Wave]) -> dict[str, str]:
    """Return the tag that names a range of waves in the UI's list of runs."""
    first, last = waves[0], waves[-1]
    # The run list has room for one full date.
    names = first.key, last.key[11:] if last.day == first.day else last.key[5:]
    return {WAVES_TAG: (first.key if first == last else " to ".join(names)).replace("T", " ")}


def _wave_of(calendar: Calendar, key: str) -> Wave:
    named = datetime.fromisoformat(key)
    instant = named.replace(tzinfo=named.tzinfo or calendar.tzinfo).astimezone(UTC)
    for wave in calendar.waves_on(named.date()):
        if wave.starts_at == instant:
            return wave
    raise InputError(f"no wave starts at {key}; see [calendar] in dzwp.toml")


def _range_end(calendar: Calendar, wave: Wave) -> str:
    """Return the key by which Dagster finds a wave at either end of a range of partitions."""
    key = partition_key(calendar, wave)
    if key.startswith(_as_dagster_reads(calendar, key)):
        return key
    # Dagster puts this partition in the second pass of a repeated hour, but looks in the first.
    return wave.starts_at.astimezone(calendar.tzinfo).replace(fold=1).strftime(f"{KEY_FORMAT}%z")


def _as_dagster_reads(calendar: Calendar, key: str) -> str:
    """Return the local start of the partition that Dagster finds under a key."""
    return wave_partitions(calendar).time_window_for_partition_key(key).start.strftime(KEY_FORMAT)


def _local(calendar: Calendar, moment: datetime) -> datetime:
    return moment.astimezone(calendar.tzinfo).replace(tzinfo=None)
