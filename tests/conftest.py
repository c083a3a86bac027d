import gc
import shutil
import sys
from datetime import datetime
from types import SimpleNamespace

import pytest

from dzwp_assets.cli import main
from dzwp_assets.ledger import clock
from dzwp_assets.sources.opening import open_source
from dzwp_assets.workspace import Workspace
from tests.roads import osrm_routed, town
from tests.studied import studied
from tests.support import WAVES, configure, configure_inbox, plan

__all__ = ["osrm_routed", "studied", "town"]


def pytest_configure():
    gc.set_threshold(200_000)  # as the command does: Dagster makes many lasting objects


@pytest.fixture(autouse=True)
def _no_outside_workspace(monkeypatch):
    monkeypatch.delenv("DZWP_WORKSPACE", raising=False)


@pytest.fixture(scope="session")
def _sample(tmp_path_factory):
    root = configure(tmp_path_factory.mktemp("sample"))
    open_source(Workspace.open(root)).zones()
    return root


@pytest.fixture
def sample(_sample, tmp_path):
    """The folder of a small workspace on the synthetic sample, with nothing planned."""
    return shutil.copytree(_sample, tmp_path / "sample")


@pytest.fixture(scope="session")
def published(_sample, tmp_path_factory):
    """The same with ``WAVES`` planned and published. It is shared: only read it."""
    root = shutil.copytree(_sample, tmp_path_factory.mktemp("published") / "workspace")
    plan(root, WAVES)
    return root


@pytest.fixture
def planned(published, tmp_path):
    """A test's own copy of ``published``."""
    return shutil.copytree(published, tmp_path / "planned")


@pytest.fixture
def inbox(tmp_path):
    """The folder of a workspace with an empty inbox, and the zones north and south."""
    return configure_inbox(tmp_path / "live")


@pytest.fixture
def set_clock(monkeypatch):
    """``set_clock(moment)`` stops the clock that commands go by at that moment."""

    def stop_at(moment):
        stopped = type("Stopped", (datetime,), {"now": staticmethod(lambda _: moment)})
        monkeypatch.setattr(clock, "datetime", stopped)

    return stop_at


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `dzwp` in this process, which saves its imports. Gives status, out and err."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dzwp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
