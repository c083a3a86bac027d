"""Analysts' tools often bring an older DuckDB than ours."""

import os
import sys

from tests.install.programs import call, uv
from tests.support import rows

READ_ALL = """
import duckdb
connection = duckdb.connect("warehouse.duckdb", read_only=True)
for (name,) in connection.sql("SHOW TABLES").fetchall():
    connection.sql(f"SELECT count(COLUMNS(*)) FROM {name}").fetchall()
print(duckdb.__version__, *connection.sql("SELECT count(*) FROM order_states").fetchone())
"""


def test_duckdb_1_reads_every_table_and_view(published, tmp_path):
    uv("pip", "install", "--python", sys.executable, "--target", ".", "duckdb==1.1.3", cwd=tmp_path)
    older = os.environ | {"PYTHONPATH": str(tmp_path)}
    [(orders,)] = rows(published, "SELECT count(*) FROM order_states")
    assert call(sys.executable, "-c", READ_ALL, cwd=published, env=older) == f"1.1.3 {orders}\n"
