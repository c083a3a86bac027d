"""When the schedules' ticks come, and which waves each asks for."""

import time
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import islice
from zoneinfo import ZoneInfo

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from dzwp_assets.definitions import build_definitions
from dzwp_assets.defs.assets import wait_for_quiet_inbox
from dzwp_assets.defs.jobs import dispatch
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.runtime.home import QUIET
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import refresh_exports
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.orders import find_state
from dzwp_assets.workspace import Workspace
from tests.support import WAVES, configure, drop, orders, plan, rows, sign_ups

BERLIN = ZoneInfo("Europe/Berlin")


def schedule(root, name):
    return build_definitions(Workspace.open(root)).resolve_schedule_def(name)


def asked(requests):
    return [
        tuple(request.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end"))
        for request in requests or ()
    ]


def requests(root, name, moment):
    with dg.build_schedule_context(
        scheduled_execution_time=moment, resources={"workspace": WorkspaceResource(path=str(root))}
    ) as context:
        return schedule(root, name).evaluate_tick(context).run_requests


def tick(root, name, moment):
    return asked(requests(root, name, moment))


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
    assert tick(inbox, "refresh", before_first) == [(WAVES[2], WAVES[2])]  # for the exports
    refresh_exports(Workspace.open(inbox), [], before_first)
    assert tick(inbox, "refresh", before_first) == []
    drop(inbox, orders=orders(WAVES[1], [3, 4]))
    assert tick(inbox, "refresh", before_first) == [(WAVES[1], WAVES[1])]


def test_the_overnight_tick_leads_to_a_snapshot_each_day_and_three_are_kept(inbox):
    drop(inbox, orders=orders(WAVES[3], [3]), drivers=sign_ups(WAVES[3], [10]))
    workspace = plan(inbox, [WAVES[3]]).workspace
    nights = [datetime(2026, 3, day, 3, 30, tzinfo=BERLIN) for day in (2, 3, 4, 5)]
    for night in nights:
        refresh_exports(workspace, [], night)
        assert tick(inbox, "refresh", night) == [(WAVES[3], WAVES[3])]
        waves = [workspace.settings.calendar.wave(WAVES[3])]
        dispatch(Run(workspace, waves, move_on=True, clock=partial(night.astimezone, UTC)))
        assert tick(inbox, "refresh", night) == []
    kept = workspace.ledger.snapshots()
    assert [path.stem[-10:] for path in kept] == [str(night.date()) for night in nights[1:]]
    assert find_state(Ledger(workspace.store, kept[-1]), "north-08-0").state == "planned"


@pytest.mark.parametrize(
    ("day", "wanted"), [(5, [(WAVES[0], WAVES[5])]), (6, [WAVES[3::2]]), (7, [])]
)
def test_the_overnight_tick_looks_back_over_the_trailing_days(planned, day, wanted):
    night = datetime(2026, 3, day, 3, 30, tzinfo=BERLIN)
    assert tick(planned, "refresh", night) == []
    configure(planned, dispatch={"pay_rate": 1})
    assert tick(planned, "refresh", night) == [tuple(ends) for ends in wanted]


@pytest.mark.parametrize("name", ["daily_dispatch", "refresh"])
def test_a_schedules_run_moves_on_from_a_started_wave_with_no_plan(inbox, name):
    """Its tick was on time, but its run starts long after the wave."""
    later = f"{datetime.now(BERLIN).date() + timedelta(2)}T08:00"
    drop(
        inbox, orders=orders(WAVES[0], [3]), drivers=sign_ups(WAVES[0], [9]) + sign_ups(later, [9])
    )
    plan(inbox, [later])
    [request] = requests(inbox, name, datetime(2026, 3, 2, 7, 45, tzinfo=BERLIN))
    job = build_definitions(Workspace.open(inbox)).resolve_job_def("dispatch")
    job.execute_in_process(QUIET, tags=request.tags)
    assert rows(inbox, "SELECT wave FROM dispatched_routes") == [(later,)]


def test_an_unattended_run_waits_for_a_fresh_file(inbox):
    drop(configure(inbox, inbox={"settle_seconds": 0.3}), orders=orders(WAVES[0], [3]))
    wait_for_quiet_inbox(Workspace.open(inbox))
    assert time.time() - (inbox / "inbox" / "orders.csv").stat().st_mtime >= 0.3
