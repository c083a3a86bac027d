"""The sensor asks for a run when there is news, until one succeeds, and then falls quiet."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from dzwp_assets.defs import sensors
from dzwp_assets.defs.jobs import workspace_definitions
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.runtime.home import QUIET, open_instance
from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.support import configure, drop, orders, plan, rows, sign_ups

INPUT_IS_CLEAN = dg.AssetCheckKey(dg.AssetKey("orders"), "input_is_clean")


class Daemon:
    """Ticks the sensor as Dagster's daemon does, on a clock that can be put forward."""

    def __init__(self, root, instance):
        self.root, self.instance = root, instance
        self._cursor, self._ahead = None, timedelta()
        self.reload()

    def reload(self):
        self._definitions = workspace_definitions(Workspace.open(self.root), [])

    def now(self):
        return datetime.now(UTC) + self._ahead

    def wait(self, seconds):
        self._ahead += timedelta(seconds=seconds)

    def tick(self, after_seconds=0):
        self.wait(after_seconds)
        resources = {"workspace": WorkspaceResource(path=str(self.root))}
        with dg.build_sensor_context(self.instance, self._cursor, resources=resources) as context:
            result = self._definitions.resolve_sensor_def("inbox_changes").evaluate_tick(context)
        self._cursor = result.cursor
        return result.run_requests

    def run(self, request):
        job = self._definitions.resolve_job_def("dispatch")
        tags = request.tags | {"dagster/sensor_name": "inbox_changes"}
        return job.execute_in_process(QUIET, self.instance, raise_on_error=False, tags=tags).success

    def settle(self):
        """One run is asked for and succeeds. Even with its cursor lost, it asks for no other."""
        [request] = self.tick()
        assert self.run(request)
        assert not self.tick() and not self.tick(1000)
        self._cursor = None
        assert not self.tick()


@pytest.fixture
def daemon(inbox, monkeypatch):
    with open_instance(Workspace.open(inbox)) as instance:
        daemon = Daemon(inbox, instance)
        monkeypatch.setattr(sensors, "_now", daemon.now)
        yield daemon


def nine_in(days):
    return f"{datetime.now(ZoneInfo('Europe/Berlin')).date() + timedelta(days)}T09:00"


@pytest.fixture
def wave():
    return nine_in(2)


def land(root, wave):
    drop(root, orders=orders(wave, [3]), drivers=sign_ups(wave, [10]))


def asked(requests):
    return [
        tuple(request.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end"))
        for request in requests
    ]


def routes(root):
    return rows(root, "SELECT wave, order_ids FROM dispatched_routes")


def test_it_fires_once_when_files_have_stopped_changing(inbox, daemon, wave):
    configure(inbox, inbox={"settle_seconds": 1000})
    drop(inbox, orders=orders(wave, [3]))
    assert not daemon.tick()
    drop(inbox, orders=orders(wave, [3, 4]))
    assert not daemon.tick(800) and not daemon.tick(400)
    [request] = daemon.tick(800)
    assert asked([request]) == [(wave, wave)]
    under_way = dg.DagsterRun("dispatch", tags=request.tags, status=dg.DagsterRunStatus.STARTED)
    daemon.instance.add_run(under_way)
    assert not daemon.tick(1000)


def test_it_ignores_a_download_that_is_under_way(inbox, daemon, wave):
    drop(inbox, orders=orders(wave, [3]))
    partial = (inbox / "inbox" / "orders.csv").rename(inbox / "inbox" / "orders.csv.part")
    assert not daemon.tick()
    partial.rename(partial.with_suffix(""))
    assert asked(daemon.tick()) == [(wave, wave)]


def test_a_stray_file_turns_the_check_red_and_its_removal_green(inbox, daemon):
    def is_clean():
        record = daemon.instance.get_latest_asset_check_evaluation_record(INPUT_IS_CLEAN)
        return record.evaluation.passed

    (inbox / "inbox" / "photo.jpg").write_bytes(b"\xff\xd8\xff\xe0" + bytes(99))
    daemon.settle()
    assert not is_clean()
    (inbox / "inbox" / "photo.jpg").unlink()
    daemon.settle()
    assert is_clean()


def test_a_new_calendar_is_planned_once_dagster_has_loaded_it(inbox, daemon, wave):
    land(inbox, wave)
    daemon.settle()
    moved = wave.replace("T09:00", "T09:30")
    land(configure(inbox, calendar={"first_wave": "08:30"}), moved)
    assert not daemon.tick()
    daemon.reload()
    daemon.settle()
    assert routes(inbox) == [(moved, ["north-09-0"])]


def test_a_new_time_zone_alone_is_news(inbox, daemon, wave):
    land(inbox, wave)
    plan(inbox, [wave], daemon.now())
    [(before,)] = rows(inbox, "SELECT starts_at FROM dispatched_routes")
    configure(inbox, calendar={"timezone": "Europe/London"})
    daemon.reload()
    daemon.settle()
    after = before + timedelta(hours=1)
    assert rows(inbox, "SELECT wave, starts_at FROM dispatched_routes") == [(wave, after)]


@pytest.mark.parametrize("step", ["plan", "publish"])
def test_a_change_whose_run_failed_is_tried_again(inbox, daemon, wave, monkeypatch, step):
    def fail(*_):
        raise OSError("the disk is full")

    land(inbox, wave)
    monkeypatch.setattr(sensors, "_FIRST_RETRY_SECONDS", 500)
    with monkeypatch.context() as broken:
        broken.setattr(Run, step, fail)
        [request] = daemon.tick()
        assert not daemon.run(request)
    assert not daemon.tick()
    daemon.wait(600)
    daemon.settle()
    assert routes(inbox) == [(wave, ["north-09-0"])]


def test_its_run_moves_on_from_a_started_wave_with_no_plan(inbox, daemon):
    missed, later = nine_in(-1), nine_in(2)
    land(inbox, missed)
    drop(inbox, later=sign_ups(later, [10]))
    daemon.settle()
    assert routes(inbox) == [(later, ["north-09-0"])]
    sql = "SELECT status FROM zone_waves WHERE wave = ? AND zone = 'north'"
    assert rows(inbox, sql, missed) == [("missed",)]


def test_for_an_event_it_does_not_wait_until_the_inbox_has_settled(daemon, inbox, wave):
    configure(inbox, inbox={"settle_seconds": 600})
    daemon.reload()
    land(inbox, wave)
    assert not daemon.tick()
    drop(inbox, events=[{"order_id": "north-09-0", "status": "cancelled", "at": daemon.now()}])
    assert len(daemon.tick()) == 1
