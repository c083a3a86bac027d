import dagster as dg
import pytest

from dzwp_assets.definitions import build_definitions
from dzwp_assets.defs.home import open_instance
from dzwp_assets.defs.launch import dispatch
from dzwp_assets.dispatch import allocating
from dzwp_assets.dispatch.audit import AuditError
from dzwp_assets.workspace import Workspace
from tests.support import WAVES, configure, contents, rows


def test_a_range_and_then_one_wave_give_the_rows_of_the_plain_functions(sample, published):
    workspace = Workspace.open(sample)
    assert dispatch(workspace, workspace.first_waves(2)).searches == 4
    job = build_definitions(workspace).resolve_job_def("dispatch")
    with open_instance(workspace) as instance:
        result = job.execute_in_process(partition_key=WAVES[2], instance=instance)
        assert [run.status for run in instance.get_runs()] == [dg.DagsterRunStatus.SUCCESS] * 2
        assert instance.get_materialized_partitions(dg.AssetKey("warehouse")) == set(WAVES[:3])
        events = instance.fetch_materializations(dg.AssetKey("equity_reports"), 9).records
    assert contents(sample) == contents(published, f"wave <= '{WAVES[2]}'")
    assert [check.passed for check in result.get_asset_check_evaluations()] == [True] * 3

    costs = rows(sample, "SELECT wave, sum(cost) FROM equity_reports WHERE dispatched GROUP BY 1")
    shown = {e.partition_key: e.asset_materialization.metadata["cost"].value for e in events}
    assert shown == pytest.approx(dict(costs), abs=0.02)
    [frontiers] = result.asset_materializations_for_node("frontiers")
    assert "data:image/png" in frontiers.metadata["plot"].value


def test_a_failed_check_stops_publication(planned, monkeypatch):
    def lose_a_stop(tables, allocate=allocating.allocate):
        routes = allocate(tables)["allocations"]
        return {"allocations": routes.with_columns(routes["order_ids"].list.slice(1))}

    before = contents(planned)
    monkeypatch.setattr(allocating, "allocate", lose_a_stop)
    workspace = Workspace.open(configure(planned, dispatch={"budget_percent": 5}))
    with pytest.raises(AuditError, match="not published"):
        dispatch(workspace, workspace.first_waves(1))
    assert contents(planned) == before
    with open_instance(workspace) as instance:
        assert [run.status for run in instance.get_runs()] == [dg.DagsterRunStatus.FAILURE]
        assert not instance.get_materialized_partitions(dg.AssetKey("warehouse"))


def test_every_asset_is_described(sample):
    definitions = build_definitions(Workspace.open(sample))
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    assert {"stops", "orders", "frontiers", "warehouse"} <= {spec.key.path[0] for spec in specs}
    assert all(spec.description for spec in specs)
