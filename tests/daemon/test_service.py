"""`dzwp ui` left to itself: what it closes, what it posts, and how it ends."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import pytest

from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.workspace import Workspace
from tests.servers import serving, wait_for
from tests.support import DZWP, configure, drop, free_port, orders, sign_ups
from tests.webhook import SECRET, receiving

# Dies with the lock of its run held.
_DYING_RUN = """
import os, sys
import dagster as dg
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.workspace import Workspace

@dg.op
def die(workspace: WorkspaceResource):
    os._exit(9)

@dg.job(resource_defs={"workspace": WorkspaceResource(path=sys.argv[1])})
def dying():
    die()

dying.execute_in_process(instance=open_instance(Workspace.open(sys.argv[1])))
"""


@dg.job
def never_started():
    pass


def processes(root):
    """By id, the command lines of all that `dzwp ui` has started on this workspace."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (folder / "cwd").readlink() == root / "dagster_home":
                found[int(folder.name)] = (folder / "cmdline").read_text().split("\0")
    return found


def child(root, module):
    [pid] = [pid for pid, command in processes(root).items() if module in command]
    return pid


@contextmanager
def service(root, **variables):
    """`dzwp ui`, once its daemon is at work, and the instance."""
    command = [*DZWP, "ui", "--workspace", root, "--port", free_port()]
    with (
        open_instance(Workspace.open(root)) as instance,
        serving(command, env=os.environ | variables) as ui,
    ):
        wait_for(lambda: len(instance.all_instigator_state()) == 4, ui)
        yield ui, instance


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 0), (signal.SIGTERM, 0), (signal.SIGKILL, -9)]
)
def test_a_signal_stops_everything(inbox, number, status):
    with service(inbox) as (ui, _):
        assert len(processes(inbox)) > 4
        ui.send_signal(number)
        assert ui.wait(300) == status
        wait_for(lambda: not processes(inbox))


@pytest.mark.parametrize(
    ("module", "number", "message"),
    [
        ("dagster_webserver", signal.SIGKILL, "webserver ended by signal 9"),
        ("dagster._daemon", signal.SIGKILL, "daemon ended by signal 9"),
        ("dagster._daemon", signal.SIGTERM, "daemon ended with status 0"),
        ("dagster._daemon", signal.SIGSTOP, "daemon sent no heartbeat for 100 s"),
    ],
)
def test_a_server_that_dies_or_hangs_ends_the_command(inbox, capsys, module, number, message):
    with service(inbox, DAGSTER_DAEMON_HEARTBEAT_TOLERANCE="100") as (ui, _):
        os.kill(child(inbox, module), number)
        assert ui.wait(400) == 1
        wait_for(lambda: not processes(inbox))
    assert f"dzwp: Dagster's {message}" in capsys.readouterr().out


def test_dead_runs_give_up_the_queue_and_they_and_the_check_are_posted(inbox, capsys):
    start = datetime.now(UTC) + timedelta(hours=12)
    wave = f"{start:%Y-%m-%dT%H:%M}"
    calendar = {"timezone": "UTC", "start": wave[:10], "first_wave": wave[11:], "waves_per_day": 1}
    (inbox / "dagster_home").mkdir()
    (inbox / "dagster_home" / "dagster.yaml").write_text(
        "concurrency: {runs: {max_concurrent_runs: 1}}\n"
        "run_monitoring: {enabled: true, start_timeout_seconds: 60, poll_interval_seconds: 2}\n"
    )
    with receiving() as hook:
        configure(inbox, calendar=calendar, alerts={"webhook": hook.url, "lead_minutes": 13 * 60})
        with service(inbox) as (ui, instance):
            wait_for(lambda: hook.posts, ui)
            subprocess.run([sys.executable, "-c", _DYING_RUN, inbox], check=False)
            run = instance.create_run_for_job(never_started)
            starting = dg.DagsterEvent("PIPELINE_STARTING", run.job_name)
            instance.report_dagster_event(starting, run.run_id)

            drop(inbox, orders=orders(wave, [4, 5]), drivers=sign_ups(wave, [10]))
            key = dg.AssetCheckKey(dg.AssetKey("warehouse"), "next_wave_is_planned")
            latest = instance.get_latest_asset_check_evaluation_record
            wait_for(lambda: latest(key).evaluation.passed and len(hook.posts) >= 3, ui)

    check, died, timed_out = (message["text"] for message in hook.posts)
    assert f"next_wave_is_planned failed. Wave {wave} has no plan" in check
    assert "dying failed. Its process died" in died
    assert "never_started failed. Run timed out" in timed_out
    assert SECRET not in capsys.readouterr().out
