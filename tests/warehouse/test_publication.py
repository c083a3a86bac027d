import shutil

import polars as pl
import pytest

from dzwp_assets.ledger.plans import add_plan, retire_plan
from tests.support import WAVES, at, contents, drop, orders, plan, rows, sign_ups
from tests.warehouse.stored import ledger_of, plans_of, publish, revise, stored_file
from warehouse import WarehouseError
from warehouse.sql.schema import table_schemas
from warehouse.store.store import Store


@pytest.fixture
def files_read(monkeypatch):
    found, read = [], Store.read

    def noting(store, file, *rest):
        found.append(file)
        return read(store, file, *rest)

    monkeypatch.setattr(Store, "read", noting)
    return found


def every_row(root):
    return {name: rows(root, f"FROM {name} ORDER BY ALL") for name in table_schemas()}


def test_with_nothing_new_the_warehouse_is_left_alone(planned):
    before = (planned / "warehouse.duckdb").stat()
    publish(planned)
    assert (planned / "warehouse.duckdb").stat().st_mtime_ns == before.st_mtime_ns


def test_only_a_changed_wave_is_read_and_the_rows_are_those_of_a_full_build(planned, files_read):
    revise(planned, WAVES[1], lambda orders: orders.with_columns(size=pl.lit(0.5)))
    files_read.clear()
    publish(planned)
    assert files_read == [plans_of(planned)[WAVES[1]].file]
    assert rows(planned, "SELECT DISTINCT size FROM orders WHERE wave = ?", WAVES[1]) == [(0.5,)]
    stepwise = every_row(planned)
    publish(planned, anew=True)
    assert len(set(files_read)) == len(WAVES)
    assert every_row(planned) == stepwise


def test_a_morning_published_step_by_step_has_the_rows_of_a_full_build(inbox):
    drop(inbox, orders=orders(WAVES[0], [6, 7, 3]), drivers=sign_ups(WAVES[0], [10, 10, 10]))
    plan(inbox, WAVES[:2])
    no_show = {"driver_id": "north-d0", "wave": WAVES[0], "status": "no_show", "at": at("08:05")}
    drop(inbox, events=[no_show])
    plan(inbox, WAVES[:2], at("08:10"))
    drop(inbox, events=[{"order_id": "north-08-1", "status": "failed", "at": at("08:30")}])
    plan(inbox, WAVES[:2], at("08:40"))
    stepwise = every_row(inbox)
    publish(inbox, anew=True)
    assert every_row(inbox) == stepwise and len(rows(inbox, "FROM events")) == 2


def test_a_studys_waves_come_and_go_beside_those_of_dispatch(planned):
    copies = [plans_of(planned)[key]._replace(scenario="what-if") for key in WAVES[:2]]
    with ledger_of(planned) as ledger:
        for copy in copies:
            add_plan(ledger, copy)
        publish(planned)
        retire_plan(ledger, copies[0].starts_at, "what-if")
    publish(planned)
    found = "SELECT scenario, count(DISTINCT wave) FROM orders GROUP BY ALL ORDER BY ALL"
    assert rows(planned, found) == [("base", len(WAVES)), ("what-if", 1)]


def test_rows_that_do_not_fit_leave_the_warehouse_as_it_was(planned):
    before = (planned / "warehouse.duckdb").read_bytes()
    revise(planned, WAVES[0], lambda orders: orders.drop("size"))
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


def test_one_file_restored_from_a_backup_mends_a_damaged_wave(published, planned, command):
    file = stored_file(planned, WAVES[0])
    file.write_bytes(b"")
    (planned / "warehouse.duckdb").unlink()
    assert command("rebuild", "--workspace", planned).status != 0
    shutil.copyfile(stored_file(published, WAVES[0]), file)
    assert command("rebuild", "--workspace", planned).status == 0
    assert contents(planned) == contents(published)


def test_a_backup_restores_the_ledger_with_its_waiting_orders(inbox, tmp_path):
    drop(inbox, orders=orders(WAVES[0], [6, 7]), drivers=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    shutil.copytree(inbox / "store", tmp_path / "restored" / "store")
    publish(tmp_path / "restored")
    states = "FROM order_states ORDER BY ALL"
    assert [state for _, state, *_ in rows(inbox, states)] == ["planned", "waiting"]
    assert rows(tmp_path / "restored", states) == rows(inbox, states)


def test_a_lost_store_does_not_empty_the_warehouse(published, planned):
    shutil.rmtree(planned / "store")
    with pytest.raises(WarehouseError, match=r"ledger\.sqlite is missing"):
        publish(planned)
    assert contents(planned) == contents(published)
