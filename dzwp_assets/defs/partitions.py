"""Waves as Dagster's partitions."""

from collections.abc import Sequence
from datetime import datetime, time

import dagster as dg

from dzwp_assets.workspace.calendar import KEY_FORMAT, Calendar, Wave


def wave_partitions(calendar: Calendar) -> dg.TimeWindowPartitionsDefinition:
    return dg.TimeWindowPartitionsDefinition(
        cron_schedule=calendar.cron,
        start=datetime.combine(calendar.start, time()),
        timezone=calendar.timezone,
        fmt=KEY_FORMAT,
        # The wave under way, and then enough for the whole of the last day.
        end_offset=1 + (calendar.days_ahead + 1) * calendar.waves_per_day,
    )


def range_tags(waves: Sequence[Wave]) -> dict[str, str]:
    """The tags that make one run cover every wave from the first to the last."""
    return {
        "dagster/asset_partition_range_start": waves[0].key,
        "dagster/asset_partition_range_end": waves[-1].key,
    }
