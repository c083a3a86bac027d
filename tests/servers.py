"""Servers that a test starts, waits on and ends."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress

import pytest

_PATIENCE_SECONDS = 400


@contextmanager
def serving(command, **options):
    """Run a command in a process group of its own. Its output is printed if the test fails."""
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, start_new_session=True, **options
        )
        try:
            yield server
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(30)
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()
            log.seek(0)
            print(log.read())


def wait_for(condition, *servers):
    """What ``condition`` gives once that is true. Fails at once if a server has ended."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (found := condition()):
        if time.monotonic() > deadline or any(server.poll() is not None for server in servers):
            pytest.fail("a server ended, or never did what was awaited")
        time.sleep(0.5)
    return found
