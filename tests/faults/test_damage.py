"""The store and the warehouse each hold every wave, so either mends the other."""

import os
from functools import partial

import pytest

from tests.faults.children import dzwp_run
from tests.faults.story import FIRST, KEYS, SECOND, STARTED, ZONE_WAVES, drop_files, shown
from tests.support import plan, rows, searches
from tests.warehouse.stored import stored_file
from warehouse import WarehouseError
from warehouse.store.bundles import read_bundle


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def rot(path, *offsets):
    """Change bytes as a failing disk does, leaving the file's size and time as they were."""
    status, content = path.stat(), bytearray(path.read_bytes())
    for offset in offsets or [len(content) // 3]:
        content[offset] ^= 0x10
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def rot_orders(database):
    """Damage that shows only once the table is read. Blocks follow three headers of 4 KiB."""
    sql = "SELECT DISTINCT block_id FROM pragma_storage_info('orders') WHERE block_id >= 0"
    [(size,)] = rows(database.parent, "SELECT max(block_size) FROM pragma_database_size()")
    rot(database, *(3 * 4096 + size * block + 100 for (block,) in rows(database.parent, sql)))


@pytest.fixture
def settled(root):
    """The story with its first files back, so that a run has nothing to change."""
    return drop_files(root, 1)


@pytest.mark.parametrize("damage", [rot, os.remove])
def test_a_damaged_wave_is_mended_without_a_search(story, settled, damage):
    damage(stored_file(settled, FIRST))
    assert searches(plan(settled, KEYS)) == 0
    assert shown(settled) == story.old
    assert len(read_bundle(stored_file(settled, FIRST)).tables["frontiers"])
    assert len(list(settled.glob("store/damaged/waves/base/*"))) == (damage is rot)


@pytest.mark.parametrize("damage", [rot, os.remove])
@pytest.mark.parametrize("file", ["current.parquet", "record/0.*", "record/files.*"])
def test_a_damaged_record_or_list_of_revisions_is_mended(story, root, damage, file):
    for path in (root / "store").glob(file):
        damage(path)
    assert searches(plan(root, KEYS)) == ZONE_WAVES
    assert shown(root) == story.new
    (root / "warehouse.duckdb").unlink()
    assert searches(plan(root, KEYS)) == 0 and shown(root) == story.new


def test_the_command_says_once_which_wave_it_mended(story, settled, start):
    cut(stored_file(settled, FIRST))
    result = start(partial(dzwp_run, settled, "--day", SECOND[:10])).result()
    assert result.status == 0 and "Nothing had to be solved" in result.output
    assert result.output.count(f"{stored_file(settled, FIRST)} is damaged") == 1
    assert shown(settled) == story.old and read_bundle(stored_file(settled, FIRST))


def test_damage_does_not_thaw_a_frozen_wave(story, root):
    for wave in KEYS:
        rot(stored_file(root, wave))
    assert searches(plan(root, KEYS, STARTED)) == 0
    assert shown(root)["allocations"] == story.old["allocations"]


@pytest.mark.parametrize("damage", [cut, rot_orders])
def test_a_damaged_warehouse_is_named_and_the_next_run_rebuilds_it(story, settled, damage):
    damage(settled / "warehouse.duckdb")
    with pytest.raises(WarehouseError, match="is damaged; `dzwp rebuild`"):
        shown(settled)
    assert searches(plan(settled, [SECOND])) == 0
    assert shown(settled) == story.old


def test_a_wave_lost_in_both_is_named_and_given_up_only_when_asked(story, settled, command):
    cut(file := stored_file(settled, SECOND))
    rot_orders(settled / "warehouse.duckdb")
    refusal = command("rebuild", "--workspace", settled)
    assert refusal.status != 0 and f"{file} is damaged" in refusal.err
    assert "backup" in refusal.err and "--drop-damaged" in refusal.err
    assert command("rebuild", "--drop-damaged", "--workspace", settled).status == 0
    assert rows(settled, "SELECT DISTINCT wave FROM orders") == [(FIRST,)]
    assert plan(settled, KEYS).result.changed == [SECOND]
    assert shown(settled) == story.old


def test_a_damaged_record_of_runs_is_named_with_the_remedy(root, start):
    record = root / "dagster_home" / "history" / "runs.db"
    record.parent.mkdir(parents=True)
    record.write_text("not a database")
    result = start(partial(dzwp_run, root, "--waves", 2)).result()
    assert result.status == 1 and "Traceback" not in result.output
    assert "dagster_home" in result.output and "delete that folder" in result.output
