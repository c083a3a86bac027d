"""The watchdog's ticks, on a real Dagster instance and a real webhook."""

import html
import logging
import sqlite3
import traceback
from contextlib import closing
from datetime import UTC, datetime, timedelta

import dagster as dg
import duckdb
import pytest
from markdown_it import MarkdownIt

from dzwp_assets.definitions import build_definitions, defs
from dzwp_assets.defs.checks import check_next_wave, next_wave_is_planned, settings_are_valid
from dzwp_assets.defs.runtime.alerts import post_alerts
from dzwp_assets.defs.runtime.check_results import fault_report
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.defs.runtime.monitoring import close_dead_runs, hold_run_lock, prune_runs
from dzwp_assets.workspace import Workspace
from tests.support import WAVES, configure, drop, free_port, orders, plan, sign_ups
from tests.webhook import SECRET, receiving

FIRST_WAVE = datetime(2026, 3, 2, 7, tzinfo=UTC)


@dg.op
def step(config: dict):
    if config.get("fault"):
        raise ValueError(config["fault"])


@dg.job
def chore():
    step()


def run_chore(instance, fault=None):
    config = {"ops": {"step": {"config": {"fault": fault}}}}
    return chore.execute_in_process(
        config, instance, raise_on_error=False, tags={"waves": "2026-03-02 08:00"}
    ).run_id


def start_chore(instance):
    run = instance.create_run_for_job(chore, run_config={"ops": {"step": {"config": {}}}})
    instance.report_dagster_event(dg.DagsterEvent("PIPELINE_START", "chore"), run.run_id)
    return run.run_id


def report(instance, fault):
    instance.report_runless_asset_event(
        dg.AssetCheckEvaluation(
            dg.AssetKey("orders"), "input_is_clean", not fault, description=fault
        )
    )


@pytest.fixture
def instance(inbox):
    with open_instance(Workspace.open(inbox)) as opened:
        yield opened


@pytest.fixture
def hook(inbox):
    with receiving() as receiver:
        # No wave is near, whenever the test runs.
        configure(inbox, alerts={"webhook": receiver.url}, calendar={"start": "2200-01-01"})
        yield receiver


@pytest.fixture
def tick(inbox, instance):
    definitions = build_definitions(Workspace.open(inbox))

    def evaluate():
        with dg.build_sensor_context(
            instance, definitions=definitions, resources=definitions.resources
        ) as context:
            definitions.resolve_sensor_def("watchdog").evaluate_tick(context)

    return evaluate


def test_every_workspace_has_the_watchdog_and_dispatch_leaves_its_check_out(sample):
    definitions = build_definitions(Workspace.open(sample))
    status = definitions.resolve_sensor_def("watchdog").default_status
    assert status == dg.DefaultSensorStatus.RUNNING
    checks = definitions.resolve_job_def("dispatch").asset_layer.asset_graph.asset_check_keys
    assert checks and next_wave_is_planned.check_key not in checks


@pytest.mark.parametrize(
    ("edited", "timeout"),
    [("", 180), ("\nrun_monitoring:\n  enabled: true\n  start_timeout_seconds: 7", 7)],
)
def test_run_monitoring_is_added_once_and_edits_are_kept(inbox, edited, timeout):
    workspace, mine = Workspace.open(inbox), f"run_retries:\n  enabled: true{edited}"
    workspace.dagster_home.mkdir()
    (path := workspace.dagster_home / "dagster.yaml").write_text(mine)
    for _ in range(2):
        with open_instance(workspace) as instance:
            assert instance.run_retries_enabled and instance.run_monitoring_enabled
            assert instance.run_monitoring_start_timeout_seconds == timeout
    assert path.read_text().startswith(mine)
    assert path.read_text().count("run_monitoring") == 1


def test_a_started_run_with_no_lock_is_closed_once_it_falls_silent(inbox, instance, monkeypatch):
    workspace, working, dead = Workspace.open(inbox), start_chore(instance), start_chore(instance)

    def closed():
        close_dead_runs(workspace, instance)
        return [run.run_id for run in instance.get_runs() if run.is_failure]

    with hold_run_lock(workspace, working):
        assert closed() == []
        monkeypatch.setattr("dzwp_assets.defs.runtime.monitoring._SILENT_SECONDS", 0)
        assert closed() == [dead]


def results(inbox, instance, *minutes_before):
    """All that the check has recorded, after looking at these times before the first wave."""
    for minutes in minutes_before:
        check_next_wave(Workspace.open(inbox), instance, FIRST_WAVE - timedelta(minutes=minutes))
    history = instance.event_log_storage.get_asset_check_execution_history(
        next_wave_is_planned.check_key, 99
    )
    return [(record.evaluation.passed, record.evaluation.description) for record in history[::-1]]


def test_the_check_is_red_while_a_near_wave_has_no_plan(inbox, instance):
    drop(inbox, orders=orders(WAVES[0], [3]), drivers=sign_ups(WAVES[0], [10]))
    green, (passed, description) = results(inbox, instance, 30, 11, 10, 5)
    assert (green, passed) == ((True, None), False)
    assert description.startswith(f"Wave {WAVES[0]} has no plan: there is no warehouse")
    plan(inbox, WAVES[:1])
    next_is_missing = (False, f"Wave {WAVES[1]} has no plan.")
    assert results(inbox, instance, 4, 3, -49, -50, -55)[2:] == [green, next_is_missing]


def test_the_check_is_red_while_a_zone_is_held(inbox, instance):
    drop(inbox, orders=orders(WAVES[0], [3]), drivers=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    with duckdb.connect(inbox / "warehouse.duckdb") as database:
        database.execute("UPDATE zone_waves SET status = 'held' WHERE zone = 'north'")
    assert results(inbox, instance, 5) == [(False, f"Wave {WAVES[0]} is held in north.")]


def test_a_failed_run_is_posted_once_with_its_cause(hook, instance, tick):
    run_chore(instance)
    failed = run_chore(instance, "the depot is under water")
    tick()
    tick()
    [message] = hook.posts
    assert (message["kind"], message["run_id"]) == ("run_failed", failed)
    assert message["text"] == (
        "dzwp, live: The run of chore for 2026-03-02 08:00 failed. "
        "ValueError: the depot is under water"
    )


def test_a_red_check_is_posted_when_it_has_news_even_between_ticks(hook, instance, tick):
    for faults in (["row 2", "row 2"], ["row 2"], ["row 3", None], ["row 3"], []):
        for fault in faults:
            report(instance, fault)
        tick()
    assert [message["text"] for message in hook.posts] == [
        f"dzwp, live: The check input_is_clean failed. row {row}" for row in (2, 3, 3)
    ]


def test_a_check_that_stays_red_past_the_history_read_is_not_posted_again(
    hook, instance, tick, monkeypatch
):
    monkeypatch.setattr("dzwp_assets.defs.runtime.alerts._MOST_EVALUATIONS", 2)
    for _ in range(4):
        report(instance, "row 2")
        tick()
    assert len(hook.posts) == 1


def test_a_failed_post_is_shown_and_tried_again_and_the_url_is_never_told(
    inbox, hook, instance, tick, caplog, capfd
):
    caplog.set_level(logging.DEBUG)
    report(instance, "row 2")
    hook.status, told = 503, ""
    for url, cause in [
        (f"http://127.0.0.1:{free_port()}/{SECRET}", "ConnectError"),
        (f"http://127.0.0.1:{SECRET}/", "InvalidURL"),
        (hook.url, "HTTP 503"),
    ]:
        configure(inbox, alerts={"webhook": url})
        with pytest.raises(dg.Failure, match=f"webhook failed .{cause}.; 1 will be") as failed:
            tick()
        told += "".join(traceback.format_exception(failed.value))
    hook.status = 200
    tick()
    tick()
    assert len(hook.posts) == 1
    assert SECRET not in told + caplog.text + "".join(capfd.readouterr())


def test_a_duty_that_fails_does_not_stop_the_others(inbox, hook, instance, tick):
    (inbox / "dagster_home" / "running" / "not-a-file").mkdir(parents=True)
    report(instance, "row 2")
    for _ in range(2):
        with pytest.raises(dg.Failure, match="Could not close dead runs"):
            tick()
    assert len(hook.posts) == 1


def test_pruning_takes_a_few_old_finished_runs_at_a_time_and_their_files(
    inbox, instance, monkeypatch
):
    monkeypatch.setattr("dzwp_assets.defs.runtime.monitoring._MOST_RUNS", 2)
    going = start_chore(instance)
    old = [run_chore(instance, fault) for fault in (None, "a fault", None)]
    cutoff = datetime.now(UTC)
    recent = run_chore(instance)
    assert [prune_runs(instance, cutoff) for _ in range(3)] == [2, 1, 0]
    assert set(instance.get_run_ids()) == {going, recent}
    assert not [path for run_id in old for path in inbox.rglob(f"{run_id}*")]


def test_the_watchdog_prunes_only_by_the_setting(inbox, instance, tick):
    old, recent = run_chore(instance), run_chore(instance)
    with closing(sqlite3.connect(inbox / "dagster_home/history/runs.db")) as runs, runs:
        runs.execute(
            "UPDATE runs SET update_timestamp = datetime('now', '-3 days') WHERE run_id = ?", [old]
        )
    tick()
    assert instance.get_run_ids() == [recent, old]
    configure(inbox, schedule={"history_days": 2})
    tick()
    assert instance.get_run_ids() == [recent]


@pytest.mark.parametrize(
    ("capacities", "drops_out", "fault"),
    [
        ([], False, "has no driver for 2 orders in north: no driver signed up."),
        ([1], False, "has no driver for 2 orders in north: "),
        ([10], True, "has no driver for 2 orders in north: "),
        ([4], False, None),
    ],
)
def test_the_check_is_red_while_a_zone_has_orders_and_nobody_takes_any(
    inbox, instance, capacities, drops_out, fault
):
    wave = WAVES[0]
    queue = sign_ups(wave, capacities) + sign_ups(wave, [10], "south")
    drop(inbox, orders=orders(wave, [3, 4]) + orders(wave, [3], "south"), drivers=queue)
    plan(inbox, [wave])
    if drops_out:
        drop(
            inbox,
            events=[
                {
                    "status": "no_show",
                    "driver_id": "north-d0",
                    "wave": wave,
                    "at": f"{wave[:10]}T07:50",
                }
            ],
        )
        plan(inbox, [wave], now=FIRST_WAVE - timedelta(minutes=6))
    [(passed, description)] = results(inbox, instance, 5)
    assert passed == (fault is None)
    assert passed or (fault in description and "south" not in description)


def test_faults_are_a_table_and_are_posted_as_they_are_written(hook, instance, tick):
    where = "a_b.csv, row 2 (order '*x*: _y_')"
    faults = [f"{where}: size: <none>", "c.csv: cut off", "no place"]
    shown = fault_report(faults)
    assert [tuple(record.data.values()) for record in shown["metadata"]["found"].records] == [
        (where, "size: <none>"),
        ("c.csv", "cut off"),
        ("", "no place"),
    ]
    assert faults[0] in html.unescape(MarkdownIt().render(shown["description"]))
    key = dg.AssetKey("orders")
    instance.report_runless_asset_event(dg.AssetCheckEvaluation(key, "input_is_clean", **shown))
    tick()
    assert [line.strip() for line in hook.posts[0]["text"].splitlines()[1:]] == faults


@pytest.mark.parametrize("typo", ["[dispach]\n", "[dispatch\n"])
def test_a_typo_in_the_settings_is_shown_and_posted_once_even_after_a_reload(
    inbox, hook, instance, tick, monkeypatch, typo
):
    tick()
    good = (path := inbox / "dzwp.toml").read_text()
    path.write_text(good + typo)
    monkeypatch.setenv("DZWP_WORKSPACE", str(inbox))
    reloaded = defs()
    with dg.build_sensor_context(
        instance, definitions=reloaded, resources=reloaded.resources
    ) as context:
        skipped = reloaded.resolve_sensor_def("inbox_changes").evaluate_tick(context)
        assert "dzwp.toml" in skipped.skip_message
        for _ in range(2):
            with pytest.raises(dg.Failure, match=r"Nothing is planned until .*dzwp\.toml"):
                reloaded.resolve_sensor_def("watchdog").evaluate_tick(context)
    [message] = hook.posts
    assert message["check"] == "settings_are_valid" and f"{path}: " in message["text"]
    files = (file for file in inbox.rglob("*") if file.is_file() and file != path)
    [copy] = [file for file in files if SECRET.encode() in file.read_bytes()]
    assert copy.stat().st_mode & 0o077 == 0

    path.write_text(good)
    tick()
    latest = instance.get_latest_asset_check_evaluation_record(settings_are_valid.check_key)
    assert latest.evaluation.passed


def test_a_refused_alert_is_posted_again_only_in_another_format(inbox, hook, instance, tick):
    report(instance, "row 2")
    hook.status = 400
    with pytest.raises(dg.Failure, match=r"refused an alert \(HTTP 400\)"):
        tick()
    hook.status = 200
    tick()
    assert hook.posts == []
    configure(inbox, alerts={"format": "discord"})
    tick()
    assert "row 2" in hook.posts[0]["content"]


def test_a_webhook_that_has_had_too_many_posts_gets_a_pause(inbox, hook, instance):
    def post(seconds):
        checks = [dg.AssetCheckKey(dg.AssetKey("orders"), "input_is_clean")]
        post_alerts(Workspace.open(inbox), instance, checks, now + timedelta(seconds=seconds))
        return len(hook.posts)

    report(instance, "row 2")
    hook.status, now = 429, datetime.now(UTC)
    with pytest.raises(ConnectionError, match="HTTP 429"):
        post(0)
    hook.status = 200
    assert [post(15), post(61)] == [0, 1]
