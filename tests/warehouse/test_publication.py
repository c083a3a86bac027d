import os
import shutil

import polars as pl
import pytest
from warehouse.store.revisions import wave_slot

from tests.support import WAVES, contents, drop, orders, plan, rows, sign_ups
from tests.warehouse.stored import revise, revision_of, stored_file
from warehouse.publication import copy_ahead, publish
from warehouse.store.store import Store


def test_with_nothing_new_the_warehouse_is_left_alone(planned):
    before = (planned / "warehouse.duckdb").stat()
    assert publish(Store(planned)) == 0
    assert (planned / "warehouse.duckdb").stat().st_mtime_ns == before.st_mtime_ns


def test_only_a_changed_wave_is_read_and_the_rows_are_those_of_a_full_build(planned):
    revise(planned, WAVES[1], lambda orders: orders.head(1).with_columns(size=pl.lit(0.5)))
    assert publish(Store(planned)) == 1
    assert rows(planned, "SELECT size FROM orders WHERE wave = ?", WAVES[1]) == [(0.5,)]
    stepwise = contents(planned)
    assert publish(Store(planned), anew=True) == len(WAVES)
    assert contents(planned) == stepwise


@pytest.mark.parametrize("then", ["nothing", "cut off", "outdated", "rebuilt"])
def test_a_copy_made_ahead_is_used_only_if_it_is_the_warehouse_and_is_never_left(planned, then):
    store, copy = Store(planned), planned / "store" / "warehouse-copy"
    copy_ahead(store)
    content = copy.read_bytes()
    if then == "outdated":
        revise(planned, WAVES[0], lambda orders: orders.head(1))
        publish(store)
    copy.write_bytes(content[:-9] if then == "cut off" else content)
    copy.with_name(".warehouse-copy.part").write_bytes(content)
    with copy.open("rb") as held:  # so that no other file gets its number
        revise(planned, WAVES[1], lambda orders: orders.head(1))
        publish(store, anew=then == "rebuilt")
        is_used = os.path.samestat(os.fstat(held.fileno()), store.database.stat())
    assert is_used == (then == "nothing") and not [*store.root.glob("*copy*")]
    stepwise = contents(planned)
    publish(store, anew=True)
    assert contents(planned) == stepwise


def test_a_studys_waves_come_and_go_beside_those_of_dispatch(planned):
    store = Store(planned)
    waves = [revision_of(planned, key) for key in WAVES[:2]]
    copies = [store.write(wave_slot("what-if", r.wave, r.starts_at), store.read(r)) for r in waves]
    store.commit(copies)
    publish(store)
    store.commit([], drop=[copies[0].slot])
    publish(store)
    found = "SELECT scenario, count(DISTINCT wave) FROM orders GROUP BY ALL ORDER BY ALL"
    assert rows(planned, found) == [("base", len(WAVES)), ("what-if", 1)]


def test_rows_that_do_not_fit_leave_the_warehouse_as_it_was(planned):
    before = (planned / "warehouse.duckdb").read_bytes()
    revise(planned, WAVES[0], lambda orders: orders.drop("size"))
    with pytest.raises(OSError, match="is as it was"):
        publish(Store(planned))
    assert (planned / "warehouse.duckdb").read_bytes() == before


def test_a_backup_of_the_settings_and_the_store_restores_every_row(published, tmp_path, command):
    """As in docs/operations.md, by a copy that does not keep the files' times."""
    shutil.copy(published / "dzwp.toml", tmp_path)
    shutil.copytree(published / "store", tmp_path / "store", copy_function=shutil.copyfile)
    result = command("rebuild", "--workspace", tmp_path)
    assert result.status == 0 and f"Checked {len(WAVES)} stored files" in result.out
    assert contents(tmp_path) == contents(published)


def test_one_file_restored_from_a_backup_mends_a_wave_lost_in_both(published, planned, command):
    file = stored_file(planned, WAVES[0])
    file.write_bytes(b"")
    (planned / "warehouse.duckdb").unlink()
    assert command("rebuild", "--workspace", planned).status != 0
    shutil.copyfile(stored_file(published, WAVES[0]), file)
    assert command("rebuild", "--workspace", planned).status == 0
    assert contents(planned) == contents(published)


def test_a_backup_restores_the_record_with_its_waiting_orders(inbox, tmp_path):
    drop(inbox, orders=orders(WAVES[0], [6, 7]), drivers=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    shutil.copytree(inbox / "store", tmp_path / "restored" / "store")
    publish(Store(tmp_path / "restored"))
    states = "FROM order_states ORDER BY ALL"
    assert [state for _, state, *_ in rows(inbox, states)] == ["planned", "waiting"]
    assert rows(tmp_path / "restored", states) == rows(inbox, states)


def test_the_warehouse_alone_restores_the_dispatched_waves(published, planned):
    shutil.rmtree(planned / "store")
    publish(Store(planned))
    (planned / "warehouse.duckdb").unlink()
    publish(Store(planned))
    assert contents(planned) == contents(published)
