import duckdb
import polars as pl
import pytest

import warehouse
from tests.support import WAVES, configure, plan, rows

PROMISED = {
    "zone_waves": "status depot_lat depot_lng pay_rate cost_per_km detour_factor "
    "seed solver_version",
    "orders": "order_id lat lng size pay status",
    "drivers": "driver_id capacity signed_up_at selected bonus",
    "frontiers": "plan measure cost inequity routes",
    "allocations": "budget plan driver_id order_ids load km pay adjusted_profit",
    "equity_reports": "budget cost cost_increase improvement range mad sd cv gini",
}


@pytest.mark.parametrize("table", PROMISED)
def test_a_plain_duckdb_connection_finds_the_promised_columns(published, table):
    columns = ", ".join(f'"{c}"' for c in ["scenario", "zone", "wave", *PROMISED[table].split()])
    with duckdb.connect(published / "warehouse.duckdb", read_only=True) as connection:
        found = connection.sql(f"SELECT {columns} FROM {table}").pl()
    assert sorted(set(found["wave"])) == WAVES


def test_every_column_has_a_comment(published):
    comments = (
        "SELECT comment FROM duckdb_columns() WHERE database_name = 'warehouse' AND NOT internal"
    )
    found = rows(published, comments)
    assert len(found) > 100 and all(comment for (comment,) in found)


def test_query_takes_parameters_and_finds_the_workspace_by_variable(published, monkeypatch):
    monkeypatch.setenv("DZWP_WORKSPACE", str(published))
    found = warehouse.query("SELECT version, note: $note FROM format", {"note": "'; --"})
    assert isinstance(found, pl.DataFrame)
    assert found.rows() == [(warehouse.FORMAT_VERSION, "'; --")]


def test_query_cannot_write(planned):
    with pytest.raises(duckdb.Error, match="read-only"):
        warehouse.query("DELETE FROM orders", workspace=planned)


def test_query_says_how_to_get_a_warehouse(tmp_path):
    with pytest.raises(warehouse.WarehouseError, match="`dzwp run` builds it"):
        warehouse.query("SELECT 1", workspace=tmp_path)


def test_query_sees_a_new_publication_while_an_older_connection_is_open(planned):
    with duckdb.connect(planned / "warehouse.duckdb", read_only=True):
        plan(configure(planned, dispatch={"budget_percent": 5}), WAVES[:1])
        assert rows(planned, "SELECT max(dispatch_budget) FROM zone_waves") == [(0.05,)]
