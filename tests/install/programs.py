"""Running other programs to their end."""

import shutil
import subprocess

from tests.support import ROOT


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=900, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments, cwd):
    return call(shutil.which("uv", path=ROOT / ".uv" / "bin") or "uv", *arguments, cwd=cwd)
