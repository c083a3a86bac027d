import io
from base64 import b64decode
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest
from PIL import Image

from dzwp_assets.definitions import build_definitions
from dzwp_assets.defs.jobs import dispatch
from dzwp_assets.defs.runtime.home import QUIET, open_instance
from dzwp_assets.dispatch import itinerary
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning import plan_wave
from dzwp_assets.planning.audit import AuditError
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.support import (
    WAVES,
    at,
    configure,
    contents,
    drop,
    first_waves,
    orders,
    plan,
    rows,
    sign_ups,
)
from tests.warehouse.stored import plans_of

INPUT_IS_CLEAN = dg.AssetCheckKey(dg.AssetKey("orders"), "input_is_clean")
PLANS_ARE_VALID = dg.AssetCheckKey(dg.AssetKey("allocations"), "plans_are_valid")


def alone(root, asset):
    """Materialise one asset for the first wave. Gives its metadata."""
    workspace, key = Workspace.open(root), dg.AssetKey(asset)
    job = build_definitions(workspace).resolve_job_def("dispatch")
    wave = None if asset in ("stops", "zones") else WAVES[0]
    result = job.execute_in_process(QUIET, partition_key=wave, asset_selection=[key])
    [event] = result.get_asset_materialization_events()
    assert (event.asset_key, event.partition) == (key, wave)
    return {name: entry.value for name, entry in event.materialization.metadata.items()}


def shown(instance, asset, name):
    events = instance.fetch_materializations(dg.AssetKey(asset), 999, ascending=True).records
    return {e.partition_key: e.asset_materialization.metadata[name].value for e in events}


def last_check(instance, key):
    return instance.get_latest_asset_check_evaluation_record(key).evaluation


@pytest.fixture
def landed(inbox):
    drop(inbox, orders=orders(WAVES[0], [4, 5, 6]), drivers=sign_ups(WAVES[0], [10, 10, 10]))
    return inbox


def test_a_range_and_then_one_wave_give_the_rows_of_the_plain_functions(sample, published):
    workspace = Workspace.open(sample)
    assert dispatch(Run(workspace, first_waves(workspace, 2))).result.searches == 4
    job = build_definitions(workspace).resolve_job_def("dispatch")
    with open_instance(workspace) as instance:
        result = job.execute_in_process(partition_key=WAVES[2], instance=instance)
        assert [run.status for run in instance.get_runs()] == [dg.DagsterRunStatus.SUCCESS] * 2
        assert instance.get_materialized_partitions(dg.AssetKey("warehouse")) == set(WAVES[:3])
        tags = [run.tags["waves"] for run in instance.get_runs()]
        assert tags == ["2026-03-02 10:00", "2026-03-02 08:00 to 09:00"]
        costs_shown = shown(instance, "equity_reports", "cost")
    assert contents(sample) == contents(published, f"wave <= '{WAVES[2]}'")
    assert [check.passed for check in result.get_asset_check_evaluations()] == [True] * 4

    costs = rows(sample, "SELECT wave, sum(cost) FROM equity_reports WHERE dispatched GROUP BY 1")
    assert costs_shown == pytest.approx(dict(costs), abs=0.02)


def test_the_sources_assets_each_read_it_alone_and_plan_nothing(landed):
    assert alone(landed, "stops")["orders"] == 3
    assert Workspace.open(landed).ledger.value("SELECT count(*) FROM entries") == 6
    zones = alone(landed, "zones")
    assert zones["zones"] == 2
    assert [record.data["pay_rate"] for record in zones["terms"].records] == ["0.20"] * 2
    assert alone(landed, "orders") == {"orders": 3, "size": 15}
    assert alone(landed, "sign_ups") == {"sign-ups": 3, "capacity": 30}
    with pytest.raises(InputError, match=f"no plan to publish for {WAVES[0]}"):
        alone(landed, "warehouse")


@pytest.mark.parametrize(
    ("asset", "figure", "sql"),
    [
        ("zone_waves", "drivers selected", "SELECT count(*) FROM drivers WHERE selected"),
        ("frontiers", "plans", "SELECT count(*) FROM frontiers"),
        ("allocations", "routes", "SELECT count(*) FROM dispatched_routes"),
        ("equity_reports", "cost", "SELECT round(cost, 2) FROM equity_reports WHERE dispatched"),
    ],
)
def test_an_asset_of_plans_makes_its_rows_alone_and_only_warehouse_publishes(
    landed, asset, figure, sql
):
    found = alone(landed, asset)[figure]
    assert not (landed / "warehouse.duckdb").exists()
    alone(landed, "warehouse")
    assert rows(landed, sql) == [(found,)] != [(0,)]


def test_a_bad_row_keeps_its_check_red_until_it_is_mended_and_fails_no_partition(landed):
    workspace = Workspace.open(landed)
    steps = [
        ({"bad": orders(WAVES[0], ["big"], prefix="bad")}, WAVES[0], False),
        ({"good": orders(WAVES[1], [1])}, WAVES[1], False),
        ({"bad": orders(WAVES[0], [1], prefix="bad")}, WAVES[1], True),
    ]
    with open_instance(workspace) as instance:
        for tables, wave, passed in steps:
            drop(landed, **tables)
            dispatch(Run(workspace, [workspace.settings.calendar.wave(wave)]))
            check = last_check(instance, INPUT_IS_CLEAN)
            assert check.passed == passed
            assert passed or "bad.csv, row 2" in check.description
        assert all(run.is_success for run in instance.get_runs())
        for asset in build_definitions(workspace).resolve_all_asset_specs():
            if asset.partitions_def:
                states = instance.get_status_by_partition(
                    asset.key, WAVES[:2], asset.partitions_def
                )
                assert [state.value for state in states.values()] == ["MATERIALIZED"] * 2


def test_a_failed_audit_shows_as_a_failed_check_and_commits_nothing(planned, monkeypatch):
    def lose_a_stop_at_nine(*given, allocate=plan_wave.allocate):
        zone = allocate(*given)
        if zone.zone_waves[0].starts_at != second.starts_at:
            return zone
        routes = [route._replace(order_ids=route.order_ids[1:]) for route in zone.allocations]
        return zone._replace(allocations=routes)

    workspace = Workspace.open(configure(planned, dispatch={"budget_percent": 5}))
    first, second = first_waves(workspace, 2)
    before = contents(planned), plans_of(planned)
    monkeypatch.setattr(plan_wave, "allocate", lose_a_stop_at_nine)
    with pytest.raises(AuditError, match="not published"):
        dispatch(Run(workspace, [first, second]))
    assert (contents(planned), plans_of(planned)) == before
    with open_instance(workspace) as instance:
        assert [run.status for run in instance.get_runs()] == [dg.DagsterRunStatus.FAILURE]
        for asset in "zone_waves", "warehouse":
            assert not instance.get_materialized_partitions(dg.AssetKey(asset))
        check = last_check(instance, PLANS_ARE_VALID)
    assert not check.passed and check.severity == dg.AssetCheckSeverity.ERROR
    assert "is not served" in check.description


def test_an_amended_route_that_fails_the_audit_fails_the_check(landed, monkeypatch):
    def too_long(*given, real=itinerary.Itinerary):
        return (found := real(*given))._replace(km=found.km + 1)

    workspace = Workspace.open(landed)
    waves = first_waves(workspace, 1)
    dispatch(Run(workspace, waves, clock=lambda: at("07:00")))
    [(order_id,)] = rows(landed, "SELECT order_id FROM route_stops WHERE stop = 2")
    drop(landed, events=[{"order_id": order_id, "status": "cancelled", "at": at("08:01")}])
    before = contents(landed), workspace.ledger.rows("SELECT * FROM route_revisions")
    with open_instance(workspace) as instance:
        with monkeypatch.context() as broken:
            broken.setattr(itinerary, "Itinerary", too_long)
            with pytest.raises(AuditError, match="km is stored as"):
                dispatch(Run(workspace, waves, clock=lambda: at("08:02")))
        check = last_check(instance, PLANS_ARE_VALID)
        assert not check.passed and "km is stored as" in check.description
        assert (contents(landed), workspace.ledger.rows("SELECT * FROM route_revisions")) == before

        dispatch(Run(workspace, waves, clock=lambda: at("08:03")))
        assert last_check(instance, PLANS_ARE_VALID).passed
    assert rows(landed, "FROM route_stops WHERE order_id = ?", order_id) == []


@pytest.mark.parametrize("cause", ["a run of the first wave", "an event"])
def test_every_wave_that_changes_is_materialised_again(inbox, command, cause):
    """The first wave's one driver has no room for the last order, which waits for the second."""
    days = [str(datetime.now(UTC).date() + timedelta(n)) for n in (2, 3, 4)]
    keys = first, second, third = [f"{day}T08:00" for day in days]
    configure(inbox, calendar={"start": days[0], "waves_per_day": 1})
    drop(
        inbox,
        orders=orders(first, [4, 5, 3], prefix="a") + orders(second, [2], prefix="b"),
        later=orders(third, [2], prefix="c"),
        drivers=[driver for key in keys for driver in sign_ups(key, [10])],
    )
    assert command("run", "--waves", 3, "--workspace", inbox).status == 0
    pay = "SELECT wave, round(sum(pay), 2) FROM dispatched_routes GROUP BY wave"
    before = dict(rows(inbox, pay))
    if cause == "an event":
        assert command("event", "cancelled", "a-0", "--workspace", inbox).status == 0
    else:
        drop(inbox, orders=orders(first, [2, 5, 3], prefix="a") + orders(second, [2], prefix="b"))
        assert command("run", "--day", days[0], "--workspace", inbox).status == 0

    after = dict(rows(inbox, pay))
    assert [key for key in keys if after[key] != before[key]] == [first, second]
    costs = "SELECT wave, round(cost, 2) FROM equity_reports WHERE dispatched"
    stops = "SELECT wave, count(*) FROM route_stops GROUP BY wave"
    with open_instance(Workspace.open(inbox)) as instance:
        assert shown(instance, "allocations", "pay") == after
        assert shown(instance, "equity_reports", "cost") == dict(rows(inbox, costs))
        assert shown(instance, "zone_waves", "orders planned") == dict(rows(inbox, stops))
        assert shown(instance, "warehouse", "revision") == {first: 2, second: 2, third: 1}
        events = instance.fetch_materializations(dg.AssetKey("allocations"), 99).records
    assert sorted(event.partition_key for event in events) == [first, first, second, second, third]


def test_every_wave_of_a_long_run_has_a_plot_of_its_own(inbox):
    workspace = Workspace.open(inbox)
    waves = first_waves(workspace, 12)
    drop(
        inbox,
        orders=[
            o for n, w in enumerate(waves) for o in orders(w.key, [4, 5, 3 + n / 4], prefix=w.key)
        ],
        drivers=[driver for wave in waves for driver in sign_ups(wave.key, [10, 10])],
    )
    dispatch(Run(workspace, waves))
    with open_instance(workspace) as instance:
        plots = shown(instance, "frontiers", "plot")
    assert sorted(plots) == [wave.key for wave in waves]
    assert len(set(plots.values())) == len(waves)
    for plot in plots.values():
        Image.open(io.BytesIO(b64decode(plot.removesuffix(")").partition("base64,")[2]))).verify()


def test_every_asset_is_described(sample):
    definitions = build_definitions(Workspace.open(sample))
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    assert {"stops", "orders", "frontiers", "warehouse"} <= {spec.key.path[0] for spec in specs}
    assert all(spec.description for spec in specs)


def test_studies_depend_on_what_they_read(sample):
    graph = build_definitions(Workspace.open(sample)).resolve_asset_graph()

    def parents(table):
        return {key.to_user_string() for key in graph.get(dg.AssetKey(table)).parent_keys}

    for table in "pool_outcomes", "shortage_outcomes", "carry_over_outcomes":
        assert parents(table) == {"stops", "zones"}
    assert parents("exact_frontiers") == set()


def test_the_launchpad_needs_only_force_and_money_is_in_the_minor_unit(inbox):
    configure(inbox, dispatch={"currency": "JPY", "pay_rate": 10.37})
    drop(inbox, orders=orders(WAVES[0], [3, 4]), drivers=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    drop(inbox, orders=orders(WAVES[0], [3, 4, 2]))
    job = build_definitions(Workspace.open(inbox)).resolve_job_def("dispatch")
    forced = {"resources": {"workspace": {"config": {"force": True}}}}
    result = job.execute_in_process(forced | QUIET, partition_key=WAVES[0])
    shown = {
        event.asset_key.to_user_string(): event.materialization.metadata
        for event in result.get_asset_materialization_events()
    }
    assert {"replaced plan kept as", "too late to force"} & set(shown["warehouse"])
    [zone] = shown["equity_reports"]["zones"].records
    assert zone.data["cost"].isdigit() and shown["allocations"]["pay"].value.is_integer()
