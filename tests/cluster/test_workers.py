"""Real workers, Redis and PostgreSQL, against the same work done on one machine."""

import os
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from threading import Event
from unittest.mock import patch

import dagster as dg
import pytest
from filelock import FileLock

from dzwp_assets.defs.cluster import sharing
from dzwp_assets.defs.cluster.job import RESULTS
from dzwp_assets.defs.cluster.sharing import share
from dzwp_assets.defs.jobs import dispatch
from dzwp_assets.defs.runtime.servers import REDIS_VARIABLE
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.progress import silent
from dzwp_assets.workspace import Workspace
from tests.cluster.gate import after_gate
from tests.cluster.services import PASSWORD, redis
from tests.servers import wait_for
from tests.support import DAY, WAVES, configure, contents, first_waves, plan, rows

FIRST_DAY = [key for key in WAVES if key.startswith(DAY)]
ZONES = 2
ENGINE_EVENT = dg.DagsterEventType.ENGINE_EVENT


def first_day_of(root):
    return contents(root, f"wave LIKE '{DAY}%'")


def shared_runs(instance):
    return instance.get_runs(dg.RunsFilter(job_name="on_workers"))


def events(instance, kind):
    logs = (instance.all_logs(run.run_id, of_type=kind) for run in shared_runs(instance))
    return [(entry.run_id, entry.dagster_event) for log in logs for entry in log]


def takers(instance):
    """By run and step, the process id of the worker that took it last."""
    return {
        (run, event.step_key): int(name.value.partition("@")[0])
        for run, event in events(instance, ENGINE_EVENT)
        if (name := event.engine_event_data.metadata.get("Celery worker"))
    }


def results(instance):
    """Each finished task's worker and result."""
    taken = takers(instance)
    return [
        (taken[run, event.step_key], result)
        for run, event in events(instance, dg.DagsterEventType.STEP_OUTPUT)
        for result in event.step_output_data.metadata[RESULTS].value
    ]


def searches(instance):
    """How many zone-waves each worker has solved."""
    return Counter(pid for pid, solved in results(instance) if solved)


def backfill_until(root, moment, event):
    """Plan the first day, holding workers in mid-step until ``event`` has come at its moment."""
    workspace, holding, gate = Workspace.open(root), Event(), root / "gate.lock"

    def hold():
        with FileLock(gate):
            holding.set()
            wait_for(moment)
            event()

    def gated(workspace, tasks, advance, run_on_workers=sharing.run_on_workers):
        holder.submit(hold)
        holding.wait()
        return run_on_workers(workspace, [partial(after_gate, gate, t) for t in tasks], advance)

    with ThreadPoolExecutor(1) as holder, patch.object(sharing, "run_on_workers", gated):
        return dispatch(Run(workspace, first_waves(workspace, len(FIRST_DAY)))).result


def test_two_workers_share_a_backfill_whose_rows_equal_a_local_runs(
    root, instance, crew, published, command
):
    workers = crew.muster(2)
    done = command("run", "--workspace", root, "--waves", len(WAVES))

    assert done.status == 0
    assert contents(root) == contents(published)
    assert searches(instance).keys() == workers
    assert searches(instance).total() == ZONES * len(WAVES)
    assert f"Zone-waves solved: {ZONES * len(WAVES)} " in done.out

    assert type(instance.run_storage).__name__ == "PostgresRunStorage"
    assert [run.is_success for run in instance.get_runs()] == [True, True]
    files = (path for path in root.rglob("*") if path.is_file())
    assert not any(PASSWORD.encode() in path.read_bytes() for path in files)

    again = command("run", "--workspace", root, "--day", DAY)
    assert "Nothing had to be solved" in again.out
    assert len(shared_runs(instance)) == 1


def test_a_study_of_scenarios_runs_on_the_workers(root, instance, crew, sample, command):
    workers = crew.muster(2)
    for workspace in (root, sample):
        assert command("study", "pool", "--quick", "--workspace", workspace).status == 0

    outcomes = "FROM pool_outcomes ORDER BY ALL"
    assert rows(root, outcomes) == rows(sample, outcomes) != []
    assert searches(instance).keys() == workers
    [(distinct,)] = rows(root, "SELECT count(DISTINCT fingerprint) FROM searches")
    assert searches(instance).total() == distinct


def test_a_study_of_trials_runs_on_the_workers(root, instance, crew, sample, command):
    workers = crew.muster(2)
    for workspace in (root, sample):
        assert command("study", "exact", "--quick", "--workspace", workspace).status == 0

    frontiers = "FROM exact_frontiers ORDER BY ALL"
    assert rows(root, frontiers) == rows(sample, frontiers) != []
    done = results(instance)
    assert {pid for pid, _ in done} == workers
    assert len(done) == len(list(root.glob("cache/trials/*.parquet")))


def test_a_task_that_fails_is_left_to_the_caller_and_stops_no_other_step(root, crew, caplog):
    crew.muster(2)
    tasks = [partial(int, text) for text in ("1", "not a number", "3")]

    assert sorted(share(Workspace.open(root), silent, tasks)) == [1, 3]
    assert "left 1 of 3 tasks" in caplog.text


def test_a_killed_workers_step_goes_to_the_other_and_nothing_is_lost(
    root, instance, crew, published
):
    victim, survivor = crew.muster(2)
    configure(root, cluster={"patience_seconds": 8})
    outcome = backfill_until(root, lambda: len(takers(instance)) == 2, lambda: crew.kill(victim))

    assert contents(root) == first_day_of(published)
    assert searches(instance) == {survivor: ZONES * len(FIRST_DAY)}
    assert outcome.searches == ZONES * len(FIRST_DAY)
    assert all(run.is_success for run in instance.get_runs())


def test_ctrl_c_ends_both_runs_and_the_next_finishes_the_work(root, instance, crew, published):
    crew.muster(1)
    with pytest.raises((KeyboardInterrupt, dg.DagsterExecutionInterruptedError)):
        backfill_until(root, lambda: takers(instance), lambda: os.kill(os.getpid(), signal.SIGINT))
    assert [run.is_finished and not run.is_success for run in instance.get_runs()] == [True, True]

    plan(root, FIRST_DAY)
    assert contents(root) == first_day_of(published)


def test_if_redis_goes_away_the_run_does_the_work_itself(
    root, instance, published, monkeypatch, caplog
):
    with ExitStack() as own_server:
        monkeypatch.setenv(REDIS_VARIABLE, own_server.enter_context(redis()))
        backfill_until(root, lambda: events(instance, ENGINE_EVENT), own_server.close)

    assert contents(root) == first_day_of(published)
    assert "left 6 of 6 tasks" in caplog.text


def test_with_no_worker_the_run_says_so_and_does_the_work_itself(
    root, instance, crew, published, command, caplog
):
    crew.muster(0)
    configure(root, cluster={"patience_seconds": 1})

    assert command("run", "--workspace", root, "--day", DAY).status == 0
    assert contents(root) == first_day_of(published)
    assert "left 6 of 6 tasks" in caplog.text
    assert "no worker has answered" in caplog.text
    assert [run.is_failure for run in shared_runs(instance)] == [True]
