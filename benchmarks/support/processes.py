"""This module times `dzwp` in a new process, and reads a process's peak memory."""

import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]

# This runs as `python -m dzwp_assets` does, then prints its peak memory to standard error.
_WATCHED = """
import atexit, runpy, sys
from benchmarks.support.processes import peak_mb
atexit.register(lambda: print(f"\\n{peak_mb()}", file=sys.stderr))
runpy.run_module("dzwp_assets", run_name="__main__")
"""


class Timed(NamedTuple):
    """A timed command has its seconds, its output and its peak memory."""

    seconds: float  # start-up included
    printed: str
    peak_mb: float


def time_dzwp(workspace: Path, *arguments: str) -> Timed:
    """Run a `dzwp` command from this checkout in a new process, and time it."""
    command = [sys.executable, "-c", _WATCHED, *arguments, f"--workspace={workspace.resolve()}"]
    # An installed dzwp has its bytecode, and does not compile its source at every start.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    began = time.perf_counter()
    done = subprocess.run(
        command, capture_output=True, text=True, check=False, cwd=ROOT, env=variables
    )
    if done.returncode:
        sys.exit(done.stderr)
    return Timed(time.perf_counter() - began, done.stdout, float(done.stderr.split()[-1]))


def peak_mb() -> float:
    """Return the most memory that this process has held, in MB."""
    status = Path("/proc/self/status")
    # On Linux, getrusage would also count the peak of the process that started this one.
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text("utf-8"))):
        return int(peak[1]) * 1024 / 1e6
    usage = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return usage * (1 if sys.platform == "darwin" else 1024) / 1e6
