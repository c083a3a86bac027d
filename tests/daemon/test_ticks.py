"""The real daemon, as `dzwp ui` starts it. It waits on the clock, so `make test` leaves it out."""

import os
from datetime import UTC, datetime, timedelta

from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.workspace import Workspace
from tests.servers import serving, wait_for
from tests.support import DZWP, configure, drop, free_port, orders, rows, sign_ups

MINUTE = timedelta(minutes=1)


def dispatched(root, wave):
    return (root / "warehouse.duckdb").exists() and rows(
        root, "SELECT sum(len(order_ids)) FROM dispatched_routes WHERE wave = ? GROUP BY wave", wave
    )


def land(root, wave, sizes):
    day = wave[:10]
    tables = {
        f"orders-{day}": orders(wave, sizes, prefix=day),
        f"drivers-{day}": sign_ups(wave, [10, 10]),
    }
    drop(root, **tables)


def test_a_landed_file_and_then_a_schedule_tick_each_end_in_warehouse_rows(inbox):
    start = (datetime.now(UTC) + timedelta(hours=12)).replace(second=0, microsecond=0)
    sooner, later = (f"{start + timedelta(days):%Y-%m-%dT%H:%M}" for days in (0, 1))
    calendar = {"timezone": "UTC", "start": sooner[:10], "first_wave": sooner[11:]}
    configure(inbox, calendar=calendar | {"waves_per_day": 1})

    with open_instance(Workspace.open(inbox)) as instance:
        with serving([*DZWP, "ui", "--workspace", inbox, "--port", free_port()]) as ui:
            wait_for(lambda: len(instance.all_instigator_state()) == 4, ui)
            land(inbox, later, [4, 5, 6])
            assert wait_for(lambda: dispatched(inbox, later), ui) == [(3,)]
        assert instance.get_runs()[0].tags["dagster/sensor_name"] == "inbox_changes"

        # The sensor is kept waiting, and a daemon that starts late makes up the tick it missed.
        lead = (start - datetime.now(UTC)) // MINUTE
        configure(inbox, inbox={"settle_seconds": 3600}, schedule={"dispatch_lead_minutes": lead})
        land(inbox, sooner, [4, 5, 6, 3])
        for file in (inbox / "inbox").iterdir():
            os.utime(file, (0, 0))
        with serving([*DZWP, "ui", "--workspace", inbox, "--port", free_port()]) as ui:
            assert wait_for(lambda: dispatched(inbox, sooner), ui) == [(4,)]
        assert instance.get_runs()[0].tags["dagster/schedule_name"] == "daily_dispatch"
