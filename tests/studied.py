"""One small workspace in which each study runs once a session, however many workers ask for it."""

import os
import runpy

import pytest
from filelock import FileLock

from tests.support import ROOT, WAVES, configure, plan


@pytest.fixture(scope="session")
def studied(tmp_path_factory):
    """``studied("pool")`` gives the workspace, once tiny_studies/pool.py has filled it.

    It has ``WAVES`` planned, and may hold other studies too. It is shared: only read it.
    """
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    root = folder / "studied"

    def once(name, work):
        done = folder / f"studied-{name}"
        if not done.exists():
            work()
            done.touch()

    def fill(study):
        script = ROOT / "tests" / "tiny_studies" / f"{study.replace('-', '_')}.py"
        runpy.run_path(str(script))["fill"](root)

    def with_studies(*studies):
        with FileLock(folder / "studied.lock"):
            once("waves", lambda: plan(configure(root), WAVES))
            for study in studies:
                once(study, lambda study=study: fill(study))
        return root

    return with_studies
