"""Damage to the store stops work and names a remedy. A damaged warehouse is built anew."""

import os
import shutil
from functools import partial

import pytest

from dzwp_assets.ledger.backup import take_snapshot
from dzwp_assets.ledger.database import LEDGER_FILE
from tests.faults.children import dzwp_run
from tests.faults.story import (
    DAYS,
    FIRST,
    KEYS,
    NOW,
    SECOND,
    STARTED,
    local,
    no_show,
    replan,
    routes,
    shown,
)
from tests.support import WAVES, contents, plan, rows, searches
from tests.warehouse.stored import ledger_of, stored_file
from warehouse import WarehouseError

# The warehouse has these from the ledger, and not from a plan's file.
FROM_THE_LEDGER = ("zone_waves", "orders", "drivers", "route_stops", "pay_lines")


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


def empty(path):
    path.write_bytes(b"")


def overwrite_orders(file):
    """Damage to the ledger that shows only once that table is read."""
    with ledger_of(file.parents[1]) as ledger:
        page = ledger.value("SELECT rootpage FROM sqlite_schema WHERE name = 'orders'")
        size = ledger.value("PRAGMA page_size")
    with file.open("r+b") as content:
        content.seek((page - 1) * size)
        content.write(b"\xff" * size)


def snapshot(root):
    with ledger_of(root) as ledger:
        return take_snapshot(ledger, NOW.date())


def entries(root):
    return dict(rows(root, "SELECT entry, (key, version, received_at)::TEXT FROM record"))


@pytest.mark.parametrize("damage", [overwrite_orders, cut, empty, os.remove])
def test_a_damaged_ledger_stops_work_until_it_goes_back_to_its_snapshot(
    story, root, command, damage
):
    snapshot(root)
    newest = snapshot(root)
    replan(root)
    seen, ledger = entries(root), root / "store" / LEDGER_FILE
    damage(ledger)
    order_id = f"north-{DAYS[0]}-0"
    for words in ["run", "--waves", 2], ["event", "cancelled", order_id], ["rebuild"]:
        refusal = command(*words, "--workspace", root)
        assert refusal.status == 2 and f"{ledger} is " in refusal.err
        assert str(newest) in refusal.err and "--drop-damaged" in refusal.err
    assert shown(root) == story.new

    result = command("rebuild", "--drop-damaged", "--workspace", root)
    assert result.status == 0 and f"went back to {newest}" in result.out
    assert shown(root) == story.old
    assert len(list(root.glob(f"store/damaged/{LEDGER_FILE}.*"))) == (damage is not os.remove)

    replan(root)
    assert shown(root) == story.new
    assert all(seen.get(number, entry) == entry for number, entry in entries(root).items())
    assert "north-d0" in routes(root, FIRST)
    replan(no_show(root), now=local("08:10"))
    assert "north-d0" not in routes(root, FIRST)
    assert rows(root, "FROM pay_lines WHERE driver_id = 'north-d0' AND wave = ?", FIRST) == []


def test_a_damaged_snapshot_is_passed_over_for_an_older_one(story, root, command):
    older = snapshot(root)
    replan(root)
    cut(snapshot(root))
    cut(root / "store" / LEDGER_FILE)
    result = command("rebuild", "--drop-damaged", "--workspace", root)
    assert result.status == 0 and f"went back to {older}" in result.out
    assert shown(root) == story.old


def test_a_ledger_with_no_snapshot_begins_again_from_the_inbox(story, root, command):
    last = max(entries(root))
    cut(root / "store" / LEDGER_FILE)
    assert "has no snapshot" in command("rebuild", "--workspace", root).err
    assert command("rebuild", "--drop-damaged", "--workspace", root).status == 0
    replan(root)
    assert shown(root) == story.new and min(entries(root)) > last
    replan(no_show(root), now=local("08:10"))
    assert "north-d0" not in routes(root, FIRST)


def test_a_backup_of_the_ledger_brings_back_everything(story, settled, command):
    shutil.copy(ledger := settled / "store" / LEDGER_FILE, settled / "copy")
    cut(ledger)
    shutil.copy(settled / "copy", ledger)
    assert command("rebuild", "--workspace", settled).status == 0
    assert searches(replan(settled)) == 0 and shown(settled) == story.old


@pytest.mark.parametrize("damage", [rot, cut, os.remove])
def test_routes_and_pay_outlast_a_damaged_plan(story, settled, command, damage):
    sent = routes(settled, FIRST)
    damage(file := stored_file(settled, FIRST))
    refusal = command("rebuild", "--workspace", settled)
    assert refusal.status == 2 and f"{file} is " in refusal.err
    assert "backup" in refusal.err and "--drop-damaged" in refusal.err
    assert shown(settled) == story.old

    result = command("rebuild", "--drop-damaged", "--workspace", settled)
    assert result.status == 0 and f"frontiers of wave {FIRST}" in result.out
    assert len(list(settled.glob("store/damaged/*.parquet.*"))) == (damage is not os.remove)
    assert rows(settled, "SELECT DISTINCT wave FROM frontiers") == [(SECOND,)]
    assert routes(settled, FIRST) == sent
    assert all(shown(settled)[name] == story.old[name] for name in FROM_THE_LEDGER)

    assert command("export", "--day", DAYS[0], "--workspace", settled).status == 0
    folder = settled / "exports" / DAYS[0]
    for part in "manifests", "pay":
        assert {page.stem for page in folder.glob(f"{part}/*.html")} >= sent.keys()
    assert (folder / "report.html").exists()


def test_an_open_wave_whose_plan_was_given_up_gets_it_back(story, settled, command):
    cut(stored_file(settled, FIRST))
    assert command("rebuild", "--drop-damaged", "--workspace", settled).status == 0
    replan(settled)
    assert shown(settled) == story.old


def test_a_run_that_needs_a_damaged_plan_names_it_once(story, root, start):
    cut(file := stored_file(root, FIRST))
    result = start(partial(dzwp_run, root, "--waves", 2)).result()
    assert result.status == 2 and "Traceback" not in result.output
    assert result.output.count(f"{file} is damaged") == 1 and "--drop-damaged" in result.output
    assert shown(root) == story.old


def test_damage_does_not_open_a_locked_wave_and_a_no_show_still_applies(root, command):
    sent = {wave: routes(root, wave) for wave in KEYS}
    for wave in KEYS:
        rot(stored_file(root, wave))
    assert command("rebuild", "--drop-damaged", "--workspace", root).status == 0
    assert searches(replan(root, KEYS, STARTED)) == 0
    assert {wave: routes(root, wave) for wave in KEYS} == sent
    replan(no_show(root), KEYS, STARTED)
    assert "north-d0" in sent[FIRST].keys() - routes(root, FIRST).keys()


def test_a_damaged_simulated_wave_is_dropped_and_planned_again(planned, published, command):
    cut(stored_file(planned, WAVES[1]))
    result = command("rebuild", "--drop-damaged", "--workspace", planned)
    assert result.status == 0 and f"Gave up wave {WAVES[1]}" in result.out
    assert contents(planned) == contents(published, f"wave != '{WAVES[1]}'")
    assert plan(planned, WAVES).result.changed == [WAVES[1]]
    assert contents(planned) == contents(published)


@pytest.mark.parametrize("damage", [cut, rot_orders])
def test_a_damaged_warehouse_is_named_and_the_next_run_rebuilds_it(story, settled, damage):
    damage(settled / "warehouse.duckdb")
    with pytest.raises(WarehouseError, match="is damaged; `dzwp rebuild`"):
        shown(settled)
    assert searches(replan(settled, [SECOND])) == 0
    assert shown(settled) == story.old


def test_a_damaged_record_of_runs_is_named_with_the_remedy(root, start):
    record = root / "dagster_home" / "history" / "runs.db"
    record.parent.mkdir(parents=True)
    record.write_text("not a database")
    result = start(partial(dzwp_run, root, "--waves", 2)).result()
    assert result.status == 1 and "Traceback" not in result.output
    assert "dagster_home" in result.output and "delete that folder" in result.output
