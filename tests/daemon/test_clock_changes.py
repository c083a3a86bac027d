"""Real runs on days when the clocks change at midnight."""

from datetime import date

import dagster as dg
import pytest

from dzwp_assets.defs.jobs import dispatch
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.support import configure, rows


@pytest.mark.parametrize(
    ("timezone", "day", "first_wave", "waves_per_day", "wave", "partition"),
    [
        ("Africa/Cairo", "2026-04-24", "00:00", 4, "01:30", "00:30"),
        ("America/Santiago", "2026-09-06", "00:30", 1, "01:30", "00:30"),
        ("America/Havana", "2026-03-08", "00:00", 2, "01:00", "00:00"),
        # Dagster books any partition of a repeated hour under that hour's first.
        ("America/Havana", "2025-11-02", "00:00", 4, "00:30", "00:00"),
    ],
)
def test_a_wave_is_run_alone_and_then_with_its_day(
    sample, timezone, day, first_wave, waves_per_day, wave, partition
):
    shape = {"first_wave": first_wave, "waves_per_day": waves_per_day, "wave_minutes": 30}
    configure(sample, calendar=shape | {"timezone": timezone, "start": day})
    workspace = Workspace.open(sample)
    calendar = workspace.settings.calendar
    published = "SELECT DISTINCT starts_at, wave FROM zone_waves ORDER BY 1"

    alone = calendar.wave(f"{day}T{wave}")
    dispatch(Run(workspace, [alone]))
    assert rows(sample, published) == [alone]
    with open_instance(workspace) as instance:
        materialised = instance.get_materialized_partitions(dg.AssetKey("warehouse"))
    assert materialised == {f"{day}T{partition}"}

    waves = calendar.waves_on(date.fromisoformat(day))
    dispatch(Run(workspace, waves))
    assert rows(sample, published) == waves
