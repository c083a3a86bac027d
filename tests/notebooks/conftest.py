import shutil
from itertools import count

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

from tests.studied import studied
from warehouse.location import DATABASE_FILE

__all__ = ["studied"]

_BEFORE = """%reset -f
__import__("os").environ["DZWP_WORKSPACE"] = {folder!r}
__import__("os").chdir({folder!r})
"""
_AFTER = """
loaded = {"solver", "dzwp_assets", "dagster", "numba"} & set(__import__("sys").modules)
assert not loaded, f"a notebook only reads the warehouse, but this one loaded {loaded}"
"""


@pytest.fixture(scope="session")
def _kernel():
    """One kernel for all notebooks, as starting it and importing are most of the cost."""
    manager = KernelManager(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    manager.start_kernel(extra_arguments=["--HistoryManager.enabled=False"])
    yield manager
    manager.shutdown_kernel(now=True)


@pytest.fixture
def execute(_kernel, tmp_path):
    """Run a notebook in a folder that holds only a workspace's warehouse. Gives its outputs."""
    numbers = count()

    def run(path, workspace):
        folder = tmp_path / f"reader-{next(numbers)}"
        folder.mkdir()
        database = shutil.copy(workspace / DATABASE_FILE, folder / DATABASE_FILE)
        written = database.stat().st_mtime_ns

        notebook = nbformat.read(path, as_version=4)
        before, after = map(nbformat.v4.new_code_cell, (_BEFORE.format(folder=str(folder)), _AFTER))
        notebook.cells = [before, *notebook.cells, after]
        client = NotebookClient(notebook, km=_kernel, timeout=300, startup_timeout=300)
        try:
            client.execute()
        finally:
            if client.kc:
                client.kc.stop_channels()

        assert list(folder.iterdir()) == [database]
        assert database.stat().st_mtime_ns == written
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    return run
