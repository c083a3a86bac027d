"""This module opens Dagster's home in the workspace, with its configuration and record of runs."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock
from platformdirs import user_cache_path

from dzwp_assets.defs.runtime.monitoring import close_dead_runs
from dzwp_assets.defs.runtime.servers import POSTGRES_VARIABLE, require_servers
from dzwp_assets.workspace import Workspace
from warehouse.store.files import make_folder, replacing
from warehouse.versions import fingerprint

# This run config keeps Dagster's log off the terminal.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}

_CONFIGURATION = """\
# Edits here are kept. dzwp only adds run_monitoring, and adds or removes a cluster's storage.
telemetry:
  enabled: false
nux:
  enabled: false
# Capturing a run's output would take the terminal from the progress bar.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 3
run_queue:
  dequeue_interval_seconds: 1
retention:
  sensor:
    purge_after_days:
      skipped: 1
      failure: 7
"""
_RUN_MONITORING = """
# Closes a run that dies while starting, which would keep its place in the queue for good.
run_monitoring:
  enabled: true
  start_timeout_seconds: 180
  poll_interval_seconds: 30
"""
_CLUSTER_STORAGE = f"""
storage:
  postgres:
    postgres_url:
      env: {POSTGRES_VARIABLE}
"""


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    """Open a workspace's Dagster instance. Configure it if needed, and close its dead runs."""
    home, clustered = workspace.dagster_home, workspace.settings.cluster.enabled
    if clustered:
        require_servers()
    make_folder(home)
    # Two first runs at once would both create Dagster's tables.
    with FileLock(home / "dzwp.lock"):
        _configure(home / "dagster.yaml", clustered)
        instance = dg.DagsterInstance.from_config(str(home_for_dagster(workspace)))
        close_dead_runs(workspace, instance)
    return instance


def home_for_dagster(workspace: Workspace) -> Path:
    """Return the path to give Dagster as its home.

    Dagster puts this path in URLs without quoting it. If the path has a % or a ?, Dagster gets a
    symbolic link to it instead.
    """
    home = workspace.dagster_home.absolute()
    if not re.search("[%?]", str(home)):
        return home
    link = user_cache_path("dzwp") / "homes" / fingerprint(str(home))
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(home, target_is_directory=True)
    return link


def _configure(path: Path, clustered: bool) -> None:
    """Write dagster.yaml, or add the sections that it needs. A person's edits are kept."""
    found = path.read_text(encoding="utf-8") if path.exists() else ""
    wanted = (found or _CONFIGURATION).replace(_CLUSTER_STORAGE, "")
    if not re.search(r"^run_monitoring\b", wanted, re.MULTILINE):
        wanted += _RUN_MONITORING
    if clustered:
        wanted += _CLUSTER_STORAGE
    if wanted != found:
        with replacing(path) as scratch:
            scratch.write_text(wanted, encoding="utf-8")


@contextmanager
def explaining_storage_faults(home: Path) -> Iterator[None]:
    """Turn a failure of Dagster's SQLite files into an error that names the folder and a remedy.

    Dagster's own errors name neither.
    """
    try:
        yield
    except Exception as error:
        cause = next((c for c in _causes(error) if isinstance(c, sqlite3.Error)), None)
        if cause is None:
            raise
        raise OSError(
            f"Dagster's record of runs, in {home}, cannot be used: {cause}. If the disk is full, "
            "free some space; if the record is damaged, delete that folder, which holds no plans. "
            "Then run again."
        ) from None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    # Dagster raises a step's error from its own wrapper of that error, which makes a cycle.
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
