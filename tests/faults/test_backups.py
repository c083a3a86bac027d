"""Backups and snapshots that are taken during a run, or killed."""

import shutil
import subprocess
import tarfile
from functools import partial

import pytest

from dzwp_assets.ledger.backup import take_snapshot
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.workspace import Workspace
from tests.faults.children import Point, committing, dzwp, plain_run
from tests.faults.story import KEYS, NOW, leftovers, replan, shown

LOCK = "store/locks/store.lock"
DURING_A_RUN = [
    pytest.param(Point("cache/searches/*.parquet"), id="searching"),
    pytest.param(Point("waves/base/*.parquet", 2), id="between two waves"),
    pytest.param(Point("warehouse.duckdb"), id="publishing"),
]
needs_flock = pytest.mark.skipif(not shutil.which("flock"), reason="flock is not installed")


def restored(archive, command):
    """A new workspace from an archive, as the manual restores it."""
    folder = archive.with_name("restored")
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    result = command("rebuild", "--workspace", folder)
    assert result.status == 0, result.err
    return folder


def snapshot(root):
    take_snapshot(Workspace.open(root).ledger, NOW.date())


@pytest.mark.parametrize("point", DURING_A_RUN)
@pytest.mark.parametrize("tool", ["dzwp", pytest.param("tar", marks=needs_flock)])
def test_a_backup_during_a_run_restores_whole(story, root, tmp_path, start, command, point, tool):
    archive = tmp_path / "backup.tar.gz"
    run = start(partial(plain_run, root, KEYS, now=NOW), halt_at=point)
    if tool == "dzwp":
        assert start(partial(dzwp, "backup", root, archive)).result().status == 0
    else:
        # As in docs/operations.md.
        tar = ["tar", "-czf", archive, "--exclude=store/locks", "dzwp.toml", "inbox", "store"]
        subprocess.run(["flock", LOCK, *tar], cwd=root, check=True, timeout=180)
    assert run.resume().result().status == 0 and shown(root) == story.new

    copy = restored(archive, command)
    if point.pattern != "waves/base/*.parquet":
        assert shown(copy) == (story.new if point.pattern == "warehouse.duckdb" else story.old)
    replan(copy)
    assert shown(copy) == story.new and leftovers(copy) == []


@needs_flock
@pytest.mark.parametrize("table", ["entries", "plans"])
def test_flock_keeps_tar_from_reading_a_half_written_ledger(root, start, table):
    def is_free():
        return not subprocess.run(["flock", "-n", LOCK, "true"], cwd=root, check=False).returncode

    run = start(partial(plain_run, root, KEYS, now=NOW), halt_at=committing(table))
    assert not is_free()
    assert run.resume().result().status == 0 and is_free()


def test_a_backup_that_meets_a_transaction_waits_for_it(story, root, tmp_path, start, command):
    archive = tmp_path / "backup.tar.gz"
    asking = Point("backup.lock", 1, "open")
    backup = start(partial(dzwp, "backup", root, archive), halt_at=asking)
    run = start(partial(plain_run, root, KEYS, now=NOW), halt_at=committing("plans", 2))
    assert [child.result().status for child in (backup.resume(), run.resume())] == [0, 0]
    assert shown(restored(archive, command)) == story.new


@pytest.mark.parametrize(
    "point",
    [
        pytest.param(Point("waves/base/*.parquet", 1, "os.link"), id="gathering the files"),
        pytest.param(Point("backup.tar.gz"), id="putting it in place"),
    ],
)
def test_a_killed_backup_leaves_the_older_one(story, root, tmp_path, start, command, point):
    backup = partial(dzwp, "backup", root, archive := tmp_path / "backup.tar.gz")
    assert start(backup).result().status == 0
    older = archive.read_bytes()
    replan(root)
    start(backup, halt_at=point).kill()
    assert archive.read_bytes() == older

    assert start(backup).result().status == 0
    assert shown(restored(archive, command)) == story.new
    assert leftovers(root) == [] and list(tmp_path.glob("*.part")) == []


@pytest.mark.parametrize(
    "point",
    [
        pytest.param(Point("snapshots/ledger-*.sqlite"), id="putting it in place"),
        pytest.param(Point("snapshots/ledger-*.sqlite", 1, "os.remove"), id="removing the oldest"),
    ],
)
def test_a_killed_snapshot_loses_none_and_the_next_tidies_up(root, start, point):
    ledger = Workspace.open(root).ledger
    older = [take_snapshot(ledger, NOW.date()) for _ in range(3)]
    start(partial(snapshot, root), halt_at=point).kill()
    assert ledger.snapshots()[:3] == older
    for path in ledger.snapshots():
        Ledger(ledger.store, path).check()

    snapshot(root)
    assert len(ledger.snapshots()) == 3 and leftovers(root) == []
