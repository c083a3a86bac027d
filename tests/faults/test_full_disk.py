"""Writes that really fail: a clear message, the old warehouse, and no search lost."""

import shutil
import subprocess
from functools import partial

import pytest

from dzwp_assets.ledger.backup import take_snapshot
from dzwp_assets.workspace import Workspace
from tests.faults.children import Point, dzwp, dzwp_run
from tests.faults.story import DAYS, NOW, ZONE_WAVES, leftovers, replan, shown
from tests.support import rows, searches

# The folder is opened to flush it, just after the file has been put in place.
PLAN_IS_WRITTEN = Point("waves/base", 1, "open")


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user may not mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk, leaving=0):
    (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - leaving))


def most_of_the_warehouse(root):
    """Bytes enough for the waves' files, and too few for another warehouse."""
    return (root / "warehouse.duckdb").stat().st_size * 3 // 4


def assert_explained(result, *words):
    assert result.status == 1 and "Traceback" not in result.output, result.output
    message = result.output.partition("dzwp: ")[2]
    assert all(word in message for word in words), result.output


def test_when_dagsters_own_files_cannot_grow_the_message_says_so(story, root, start):
    # With --day, nothing is written to the ledger before Dagster starts.
    result = start(partial(dzwp_run, root, "--day", DAYS[0]), file_limit=50_000).result()
    assert_explained(result, "dagster_home", "disk is full")
    assert shown(root) == story.old


def test_a_disk_that_fills_during_a_run_costs_no_search(story, root, small_disk, start):
    root = shutil.copytree(root, small_disk / "workspace")
    command = partial(dzwp_run, root, "--waves", 2)
    child = start(command, halt_at=Point("waves/base/*.parquet", 2))
    fill(small_disk)
    assert_explained(child.resume().result(), str(root))
    assert shown(root) == story.old

    (small_disk / "filler").unlink()
    again = start(command).result()
    assert again.status == 0 and "Nothing had to be solved" in again.output
    assert shown(root) == story.new


def test_a_disk_that_fills_as_a_wave_is_issued_leaves_the_ledger_sound(
    story, root, small_disk, start
):
    root = shutil.copytree(root, small_disk / "workspace")
    child = start(partial(dzwp, "event", root, "cancelled", "unknown"), halt_at=PLAN_IS_WRITTEN)
    fill(small_disk)
    assert_explained(child.resume().result(), "ledger.sqlite could not be used")
    assert shown(root) == story.old

    (small_disk / "filler").unlink()
    Workspace.open(root).ledger.check()
    assert searches(replan(root)) == ZONE_WAVES // 2
    assert shown(root) == story.new and leftovers(root) == []


@pytest.mark.parametrize("room", [0.05, 0.5], ids=["for its journal", "for half of it"])
def test_an_event_that_the_ledger_has_no_room_for_is_refused_whole(story, settled, start, room):
    replan(settled)
    order_id = f"north-{DAYS[0]}-0"
    cancel = partial(dzwp, "event", settled, "cancelled", order_id)
    limit = int((settled / "store" / "ledger.sqlite").stat().st_size * room)
    result = start(cancel, file_limit=limit).result()
    assert_explained(result, "ledger.sqlite could not be used, and is as it was")
    assert "Recorded" not in result.output

    Workspace.open(settled).ledger.check()
    assert replan(settled).result.changed == []
    assert rows(settled, "FROM events") == [] and shown(settled) == story.old
    assert start(cancel).result().status == 0
    assert rows(settled, "SELECT order_id FROM events") == [(order_id,)]


def test_a_snapshot_that_has_no_room_leaves_the_older_ones(root, small_disk):
    ledger = Workspace.open(shutil.copytree(root, small_disk / "workspace")).ledger
    older = [take_snapshot(ledger, NOW.date()) for _ in range(3)]
    fill(small_disk, leaving=ledger.path.stat().st_size // 2)
    with pytest.raises(OSError, match="disk is full"):
        take_snapshot(ledger, NOW.date())
    assert sorted(older[0].parent.iterdir()) == older


def test_a_backup_that_has_no_room_leaves_the_older_one(root, tmp_path, start):
    backup = partial(dzwp, "backup", root, archive := tmp_path / "backup.tar.gz")
    assert start(backup).result().status == 0
    older = archive.read_bytes()
    assert_explained(start(backup, file_limit=len(older) // 2).result(), "ledger.sqlite")
    assert archive.read_bytes() == older and leftovers(root) == []


def test_with_no_room_for_a_second_warehouse_the_first_stays(story, root, small_disk):
    root = shutil.copytree(root, small_disk / "workspace")
    fill(small_disk, leaving=most_of_the_warehouse(root))
    with pytest.raises(OSError, match=r"No space left.*warehouse\.duckdb"):
        replan(root)
    assert shown(root) == story.old
    assert list(root.rglob("*.part")) == []

    (small_disk / "filler").unlink()
    assert searches(replan(root)) == 0
    assert shown(root) == story.new and leftovers(root) == []


def test_when_duckdb_cannot_write_the_old_warehouse_stays(story, root, start):
    result = start(partial(dzwp, "rebuild", root), file_limit=most_of_the_warehouse(root)).result()
    assert_explained(result, "warehouse.duckdb could not be written")
    assert shown(root) == story.old and leftovers(root) == []
