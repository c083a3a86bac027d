import shutil

import polars as pl
import pytest
from warehouse.layout import wave_file

from tests.support import WAVES, contents, drop, orders, plan, rows, sign_ups
from warehouse.store.publication import publish
from warehouse.store.store import Store


def test_with_nothing_new_the_warehouse_is_left_alone(planned):
    before = (planned / "warehouse.duckdb").stat()
    assert publish(planned) == 0
    assert (planned / "warehouse.duckdb").stat().st_mtime_ns == before.st_mtime_ns


def test_only_a_changed_wave_is_read_and_the_rows_are_those_of_a_full_build(planned):
    store = Store(planned)
    wave = store.sealed("base", WAVES[1])
    wave.tables["orders"] = wave.tables["orders"].head(1).with_columns(size=pl.lit(0.5))
    store.seal("base", WAVES[1], wave)
    assert publish(planned) == 1
    assert rows(planned, "SELECT size FROM orders WHERE wave = ?", WAVES[1]) == [(0.5,)]
    stepwise = contents(planned)
    assert publish(planned, anew=True) == len(WAVES)
    assert contents(planned) == stepwise


def test_a_studys_waves_come_and_go_beside_those_of_dispatch(planned):
    store = Store(planned)
    for key in WAVES[:2]:
        store.seal("what-if", key, store.sealed("base", key))
    publish(planned)
    store.drop_waves("what-if", keep={WAVES[1]})
    publish(planned)
    found = "SELECT scenario, count(DISTINCT wave) FROM orders GROUP BY ALL ORDER BY ALL"
    assert rows(planned, found) == [("base", len(WAVES)), ("what-if", 1)]


def test_rows_that_do_not_fit_leave_the_warehouse_as_it_was(planned):
    before, store = (planned / "warehouse.duckdb").read_bytes(), Store(planned)
    wave = store.sealed("base", WAVES[0])
    wave.tables["orders"] = wave.tables["orders"].drop("size")
    store.seal("base", WAVES[0], wave)
    with pytest.raises(OSError, match="is as it was"):
        publish(planned)
    assert (planned / "warehouse.duckdb").read_bytes() == before


def test_a_backup_of_the_settings_and_the_store_restores_every_row(published, tmp_path, command):
    """As in docs/operations.md, by a copy that does not keep the files' times."""
    shutil.copy(published / "dzwp.toml", tmp_path)
    shutil.copytree(published / "store", tmp_path / "store", copy_function=shutil.copyfile)
    result = command("rebuild", "--workspace", tmp_path)
    assert result.status == 0 and f"Checked {len(WAVES)} stored files" in result.out
    assert contents(tmp_path) == contents(published)


def test_one_wave_restored_from_a_backup_takes_the_place_of_its_later_plan(inbox, command):
    file = inbox / "store" / wave_file("base", WAVES[0])
    drop(inbox, orders=orders(WAVES[0], [4, 5]), drivers=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    backup, before = file.read_bytes(), contents(inbox)
    drop(inbox, orders=orders(WAVES[0], [1]))
    plan(inbox, WAVES[:1])
    file.write_bytes(backup)
    assert command("rebuild", "--workspace", inbox).status == 0
    assert contents(inbox) == before


def test_the_warehouse_alone_restores_the_dispatched_waves(published, planned):
    shutil.rmtree(planned / "store")
    publish(planned)
    (planned / "warehouse.duckdb").unlink()
    publish(planned)
    assert contents(planned) == contents(published)
