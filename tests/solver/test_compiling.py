"""Where machine code is kept, shown on a two-file package that compiles as the kernels do."""

import os
import shutil
import subprocess
import sys

import pytest

from solver.kernels import compiling

_CALLEE = """
from stand_in.compiling import inlined

@inlined
def answer():
    return 1
"""
_CALLER = """
from stand_in.callee import answer
from stand_in.compiling import kernel

@kernel
def ask():
    return answer()
"""
_RUN = "from stand_in.caller import ask; print(ask(), len(ask.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "stand_in"
    folder.mkdir()
    shutil.copy(compiling.__file__, folder)
    (folder / "callee.py").write_text(_CALLEE)
    (folder / "caller.py").write_text(_CALLER)
    return folder


def answer_and_cache_hits(package):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment["XDG_CACHE_HOME"] = str(package.parent / "cache")
    command = [sys.executable, "-B", "-c", _RUN]
    printed = subprocess.check_output(command, cwd=package.parent, env=environment)
    return tuple(map(int, printed.split()))


def forbid(folder):
    """A file in the folder's place stops even root, whom permissions do not."""
    folder.touch()


def test_an_edit_to_a_callee_in_another_file_is_never_served_from_the_cache(package):
    assert answer_and_cache_hits(package) == (1, 0)
    assert answer_and_cache_hits(package) == (1, 1)
    (package / "callee.py").write_text(_CALLEE.replace("1", "2"))
    assert answer_and_cache_hits(package) == (2, 0)


def test_a_read_only_install_caches_in_the_users_folder(package):
    forbid(package / "__pycache__")
    assert answer_and_cache_hits(package) == (1, 0)
    assert list((package.parent / "cache/dzwp").rglob("*.nbc"))


def test_with_nowhere_to_write_kernels_still_run(package):
    forbid(package / "__pycache__")
    forbid(package.parent / "cache")
    assert answer_and_cache_hits(package) == (1, 0)
