"""Supervision, of a small server that starts a process of its own. tests/daemon has Dagster's."""

import os
import signal
import sys

import psutil
import pytest

from tests.servers import serving, wait_for
from tests.support import ROOT

_SERVER = """
import subprocess, sys, time
subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
time.sleep(600)
"""
# It is ready once it has looked again after the last process started.
_SUPERVISOR = """
import itertools, pathlib, sys, psutil
from dzwp_assets.cli.serving import supervise
from dzwp_assets.workspace import Workspace

workspace, sightings = Workspace.open(sys.argv[1]), itertools.count(1)
def check():
    if len(psutil.Process().children(recursive=True)) == 3 and next(sightings) == 2:
        (workspace.root / "ready").touch()
supervise(workspace, {"the server": ["server"]}, check)
"""


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("target", "number", "status"),
    [
        ("supervisor", signal.SIGTERM, 0),
        ("supervisor", signal.SIGKILL, -9),
        ("server", signal.SIGKILL, 1),
    ],
)
def test_nothing_is_left_running(inbox, tmp_path, capsys, target, number, status):
    (tmp_path / "server.py").write_text(_SERVER)
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path)])}
    with serving([sys.executable, "-c", _SUPERVISOR, inbox], env=variables) as supervisor:
        wait_for((inbox / "ready").exists, supervisor)
        started = psutil.Process(supervisor.pid).children(recursive=True)
        [server] = [process for process in started if process.cmdline()[-1] == "server"]
        (server if target == "server" else supervisor).send_signal(number)
        assert supervisor.wait(100) == status
        wait_for(lambda: all(map(is_gone, started)))
    assert ("the server ended by signal 9" in capsys.readouterr().out) == (target == "server")
