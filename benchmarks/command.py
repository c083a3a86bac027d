"""`dzwp`, started as a user starts it."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Timed(NamedTuple):
    seconds: float  # start-up included
    printed: str


def time_dzwp(workspace: Path, *arguments: str) -> Timed:
    command = [sys.executable, "-m", "dzwp_assets", *arguments, f"--workspace={workspace}"]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return Timed(time.perf_counter() - began, done.stdout)
