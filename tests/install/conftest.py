import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.install.programs import call, uv
from tests.support import ROOT

# Each would tie the installed copy to the checkout, or make every start compile all it imports.
_UNSET = ("PYTHONPATH", "VIRTUAL_ENV", "DZWP_WORKSPACE", "DAGSTER_HOME", "PYTHONDONTWRITEBYTECODE")


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """A git repository of the checkout as it stands, uncommitted work included."""
    copy = tmp_path_factory.mktemp("repository")
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(lambda name: (ROOT / name).is_file(), listed.split("\0")):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    call("git", "init", cwd=copy)
    call("git", "add", "--all", cwd=copy)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call("git", *author, "commit", "--no-gpg-sign", "--message=Snapshot", cwd=copy)
    return copy


@pytest.fixture(scope="session")
def wheel(repository, tmp_path_factory):
    """Built by way of the source distribution, as a release is."""
    folder = tmp_path_factory.mktemp("dist")
    uv("build", "--python", sys.executable, "--out-dir", folder, cwd=repository)
    return next(folder.glob("*.whl"))


@dataclass(frozen=True)
class Installed:
    bin: Path
    place: dict  # the folder and the environment that its commands start in
    report: str  # what the first `dzwp run` printed

    @property
    def workspace(self):
        return self.place["cwd"] / "workspace"


@pytest.fixture(scope="session", params=["wheel", "git"])
def installed(request, repository, wheel, tmp_path_factory):
    """A clean environment with dzwp alone, and a folder in which `dzwp run` has planned a wave."""
    # The two environments take turns at one path, so that they share compiled code.
    base = tmp_path_factory.getbasetemp()
    venv, folder = base / "venv", tmp_path_factory.mktemp("user")
    source = wheel if request.param == "wheel" else f"git+{repository.as_uri()}"
    # The locked versions, but only of what the package itself asks for.
    locked = base / "locked.txt"
    uv("export", "--frozen", "--no-emit-project", "--no-hashes", "-o", locked, cwd=repository)
    uv("venv", "--clear", "--python", sys.executable, venv, cwd=folder)
    uv("pip", "install", "--python", venv, "--constraints", locked, source, cwd=folder)

    environment = {name: value for name, value in os.environ.items() if name not in _UNSET}
    environment |= {
        "HOME": str(tmp_path_factory.mktemp("home")),
        "PATH": os.defpath,
        "NUMBA_CACHE_DIR": str(base / "kernels"),
        "PYTHONPYCACHEPREFIX": str(base / "bytecode"),
    }
    place = {"cwd": folder, "env": environment}
    return Installed(venv / "bin", place, call(venv / "bin" / "dzwp", "run", "--waves", 1, **place))
