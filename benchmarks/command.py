"""`dzwp`, started as a user starts it."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import typer

ROOT = Path(__file__).parents[1]

# As `python -m dzwp_assets`, and then its peak memory as the last line of its errors.
_WATCHED = """
import atexit, runpy, sys
from benchmarks.memory import peak_mb
atexit.register(lambda: print(f"\\n{peak_mb()}", file=sys.stderr))
runpy.run_module("dzwp_assets", run_name="__main__")
"""


class Timed(NamedTuple):
    seconds: float  # start-up included
    printed: str
    peak_mb: float


def extract(commit: str, folder: Path) -> Path:
    """A commit's files, in a new folder."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise typer.BadParameter(archive.stderr.decode().strip(), param_hint="--against")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def time_dzwp(workspace: Path, *arguments: str, code: Path = ROOT) -> Timed:
    """``code`` is the checkout to run, with the packages that are installed here."""
    command = [sys.executable, "-c", _WATCHED, *arguments, f"--workspace={workspace.resolve()}"]
    # An installed dzwp has its bytecode, and does not compile its source at every start.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    began = time.perf_counter()
    done = subprocess.run(
        command, capture_output=True, text=True, check=False, cwd=code, env=variables
    )
    if done.returncode:
        sys.exit(done.stderr)
    return Timed(time.perf_counter() - began, done.stdout, float(done.stderr.split()[-1]))
