import os
import shutil
import signal
import sys
from contextlib import ExitStack

import pytest
from celery import Celery

from dzwp_assets.defs.cluster.executor import celery_options
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.defs.runtime.servers import POSTGRES_VARIABLE, REDIS_VARIABLE, key_prefix
from dzwp_assets.workspace import Workspace
from tests.cluster.services import postgres, redis
from tests.servers import serving, wait_for
from tests.support import configure


@pytest.fixture(scope="session")
def _shared_folder(_sample, tmp_path_factory):
    with redis() as broker, postgres() as database, pytest.MonkeyPatch.context() as patch:
        patch.setenv(REDIS_VARIABLE, broker)
        patch.setenv(POSTGRES_VARIABLE, database)
        yield shutil.copytree(_sample, tmp_path_factory.mktemp("cluster") / "workspace")


@pytest.fixture
def root(_shared_folder):
    """The cluster's workspace, with nothing planned and no runs. Workers are tied to its path."""
    for stored in ("store", "cache/trials", "cache/searches"):
        shutil.rmtree(_shared_folder / stored, ignore_errors=True)
    (_shared_folder / "warehouse.duckdb").unlink(missing_ok=True)
    configure(_shared_folder, cluster={"enabled": True, "max_steps": 6, "patience_seconds": 60})
    with open_instance(Workspace.open(_shared_folder)) as instance:
        instance.wipe()
    return _shared_folder


@pytest.fixture
def instance(root):
    with open_instance(Workspace.open(root)) as instance:
        yield instance


class Crew:
    """`dzwp worker` processes of one core each. They last between tests, to save their start."""

    def __init__(self, root, stack):
        self._root, self._stack, self._workers = root, stack, {}
        options = celery_options(key_prefix(root))
        self._control = Celery(set_as_current=False, **options).control

    def muster(self, number):
        """The process ids of just so many workers, once they all answer."""
        command = [sys.executable, "-m", "dzwp_assets", "worker", "--workspace", self._root]
        while len(self._workers) < number:
            worker = self._stack.enter_context(serving([*command, "--cores", 1]))
            self._workers[worker.pid] = worker
        for pid in list(self._workers)[number:]:
            self.kill(pid)
        wait_for(lambda: len(self._control.ping()) == number, *self._workers.values())
        return set(self._workers)

    def kill(self, pid):
        """As when its machine loses power."""
        os.killpg(pid, signal.SIGKILL)
        self._workers.pop(pid).wait()


@pytest.fixture(scope="session")
def crew(_shared_folder):
    with ExitStack() as stack:
        yield Crew(_shared_folder, stack)
