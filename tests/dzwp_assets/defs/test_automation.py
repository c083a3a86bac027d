"""When ticks come, and which waves each asks for."""

import time
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator
from dzwp_assets.defs.settling import wait_for_quiet_inbox

from dzwp_assets.definitions import build_definitions
from dzwp_assets.defs.automation import inbox_changes
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.workspace import Workspace
from tests.support import WAVES, configure, drop, orders, plan, sign_ups

BERLIN = ZoneInfo("Europe/Berlin")


def schedule(root, name):
    return build_definitions(Workspace.open(root)).resolve_schedule_def(name)


def asked(requests):
    return [
        tuple(request.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end"))
        for request in requests or ()
    ]


def tick(root, name, moment):
    with dg.build_schedule_context(
        scheduled_execution_time=moment, resources={"workspace": WorkspaceResource(path=str(root))}
    ) as context:
        return asked(schedule(root, name).evaluate_tick(context).run_requests)


def ticks(root, name, since, count):
    due = schedule(root, name)
    moments = schedule_execution_time_iterator(
        since.timestamp(), due.cron_schedule, due.execution_timezone
    )
    return list(islice(moments, count))


@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 10, 25)])
@pytest.mark.parametrize("lead", [60, 330, 600, 1440])
def test_each_day_around_dst_is_dispatched_once_before_it_starts(inbox, day, lead):
    configure(inbox, schedule={"dispatch_lead_minutes": lead})
    since = datetime(day.year, day.month, day.day - 1, 7, 59, tzinfo=BERLIN) - timedelta(
        minutes=lead
    )
    for offset, moment in enumerate(ticks(inbox, "daily_dispatch", since, 3), start=-1):
        due = day + timedelta(offset)
        assert tick(inbox, "daily_dispatch", moment) == [(f"{due}T08:00", f"{due}T10:00")]
        assert moment < datetime(due.year, due.month, due.day, 8, tzinfo=BERLIN)


def test_refresh_ticks_overnight_and_before_each_wave(inbox):
    moments = ticks(inbox, "refresh", datetime(2026, 3, 29, tzinfo=BERLIN), 4)
    assert [f"{m.astimezone(UTC):%H:%M}" for m in moments] == ["01:30", "05:45", "06:45", "07:45"]


def test_refresh_asks_only_for_what_has_changed(inbox):
    before_first = datetime(2026, 3, 2, 7, 45, tzinfo=BERLIN)
    drop(inbox, orders=orders(WAVES[1], [3]), drivers=sign_ups(WAVES[1], [10]))
    plan(inbox, WAVES[:3])
    assert tick(inbox, "refresh", before_first) == []
    drop(inbox, orders=orders(WAVES[1], [3, 4]))
    assert tick(inbox, "refresh", before_first) == [(WAVES[1], WAVES[1])]


@pytest.mark.parametrize(
    ("day", "wanted"), [(5, [(WAVES[0], WAVES[5])]), (6, [WAVES[3::2]]), (7, [])]
)
def test_the_overnight_tick_looks_back_over_the_trailing_days(planned, day, wanted):
    night = datetime(2026, 3, day, 3, 30, tzinfo=BERLIN)
    assert tick(planned, "refresh", night) == []
    configure(planned, dispatch={"pay_rate": 1})
    assert tick(planned, "refresh", night) == [tuple(ends) for ends in wanted]


@pytest.fixture
def sense(inbox):
    """Tick the sensor, with the cursor that the tick before left."""
    cursor = None

    def evaluate():
        nonlocal cursor
        with (
            dg.instance_for_test() as instance,
            dg.build_sensor_context(
                instance, cursor, resources={"workspace": WorkspaceResource(path=str(inbox))}
            ) as context,
        ):
            result = inbox_changes.evaluate_tick(context)
        cursor = result.cursor
        return asked(result.run_requests)

    return evaluate


@pytest.fixture
def tomorrow():
    return f"{datetime.now(BERLIN).date() + timedelta(1)}T09:00"


def test_the_sensor_fires_once_when_files_have_stopped_changing(
    inbox, sense, tomorrow, monkeypatch
):
    moments = (datetime.now(UTC) + timedelta(seconds=s) for s in [0, 8, 12, 40, 60])
    monkeypatch.setattr("dzwp_assets.defs.automation._now", lambda: next(moments))
    configure(inbox, inbox={"settle_seconds": 10})
    drop(inbox, orders=orders(tomorrow, [3]))
    assert sense() == []
    drop(inbox, orders=orders(tomorrow, [3, 4]))
    assert [sense() for _ in range(4)] == [[], [], [(tomorrow, tomorrow)], []]


def test_the_sensor_ignores_a_download_that_is_under_way(inbox, sense, tomorrow):
    drop(inbox, orders=orders(tomorrow, [3]))
    partial = (inbox / "inbox" / "orders.csv").rename(inbox / "inbox" / "orders.csv.part")
    assert sense() == []
    partial.rename(partial.with_suffix(""))
    assert sense() == [(tomorrow, tomorrow)]


def test_an_unattended_run_waits_for_a_fresh_file(inbox, tomorrow):
    drop(configure(inbox, inbox={"settle_seconds": 0.3}), orders=orders(tomorrow, [3]))
    wait_for_quiet_inbox(Workspace.open(inbox))
    assert time.time() - (inbox / "inbox" / "orders.csv").stat().st_mtime >= 0.3
