"""Writes that really fail: a clear message, the old warehouse, and no search lost."""

import shutil
import subprocess
from functools import partial

import pytest

from tests.faults.children import Point, dzwp, dzwp_run
from tests.faults.story import KEYS, leftovers, shown
from tests.support import plan, searches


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
    result = start(partial(dzwp_run, root, "--waves", 2), file_limit=50_000).result()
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


def test_with_no_room_for_a_second_warehouse_the_first_stays(story, root, small_disk):
    root = shutil.copytree(root, small_disk / "workspace")
    fill(small_disk, leaving=most_of_the_warehouse(root))
    with pytest.raises(OSError, match=r"No space left.*warehouse\.duckdb"):
        plan(root, KEYS)
    assert shown(root) == story.old
    assert list(root.rglob("*.part")) == []

    (small_disk / "filler").unlink()
    assert searches(plan(root, KEYS)) == 0
    assert shown(root) == story.new and leftovers(root) == []


def test_when_duckdb_cannot_write_the_old_warehouse_stays(story, root, start):
    result = start(partial(dzwp, "rebuild", root), file_limit=most_of_the_warehouse(root)).result()
    assert_explained(result, "warehouse.duckdb could not be written")
    assert shown(root) == story.old and leftovers(root) == []
