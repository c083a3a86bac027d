import shutil

import duckdb
import pytest

import warehouse
from dzwp_assets.planning.scenario import Scenario
from tests.support import WAVES, plan, rows
from tests.warehouse.stored import publish
from warehouse.sql.queries import reading
from warehouse.store.store import Store

SCENARIOS = "SELECT count(DISTINCT scenario) FROM zone_waves"


def test_one_connection_sees_one_publication_throughout(planned):
    store = Store(planned)
    with reading(store.database) as connection:
        plan(planned, WAVES[:1], scenario=Scenario("what-if"))
        assert connection.sql(SCENARIOS).fetchall() == [(1,)]
        assert rows(planned, SCENARIOS) == [(2,)]


def test_a_mistake_in_a_query_is_not_blamed_on_the_file(published):
    with pytest.raises(duckdb.CatalogException, match="order_s"):
        warehouse.query("FROM order_s", workspace=published)


@pytest.mark.parametrize("content", [b"", b"not a database"])
def test_a_file_that_is_no_warehouse_is_named_with_the_remedy(tmp_path, content):
    (tmp_path / "warehouse.duckdb").write_bytes(content)
    with pytest.raises(warehouse.WarehouseError, match="is damaged; `dzwp rebuild`"):
        warehouse.query("SELECT 1", workspace=tmp_path)


def test_a_folder_may_have_any_name(published, tmp_path):
    root = shutil.copytree(published, tmp_path / "o'clock; é [1] %20")
    publish(root, anew=True)
    assert rows(root, SCENARIOS) == [(1,)]
