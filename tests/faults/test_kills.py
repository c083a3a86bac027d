"""kill -9: the ledger and the warehouse stay whole, and the next run does only what is left."""

import shutil
from functools import partial

import dagster as dg
import pytest

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.faults.children import Point, committing, dzwp_run, plain_run
from tests.faults.story import (
    FIRST,
    KEYS,
    NOW,
    SECOND,
    STARTED,
    ZONE_WAVES,
    leftovers,
    local,
    no_show,
    replan,
    routes,
    shown,
)
from tests.support import WAVES, configure, contents, drop, orders, plan, rows, searches, sign_ups
from tests.warehouse.stored import ledger_of, publish

RECEIVING = committing("entries")
WRITING = Point("waves/base/*.parquet", 2)
SWAPPING = Point("warehouse.duckdb")
ONE_WAVE = ZONE_WAVES // len(KEYS)


def ledger_rows(root):
    """Every row of the ledger but its clock."""
    with ledger_of(root) as ledger:
        ledger.check()
        tables = ledger.column("SELECT name FROM sqlite_schema WHERE type = 'table'")
        return {name: ledger.rows(f"SELECT * FROM {name}") for name in tables if name != "clock"}


def of_wave(tables, wave):
    return {name: [row for row in own if row[2] == wave] for name, own in tables.items()}


def books(root):
    """All that drivers, customers and dispatchers have been told."""
    views = "order_states", "route_changes", "events"
    return shown(root) | {name: rows(root, f"FROM {name} ORDER BY ALL") for name in views}


def test_the_story_changes_every_zone_wave_and_links_its_waves(story):
    assert not set(story.old["searches"]) & set(story.new["searches"])
    assert len(story.new["searches"]) == ZONE_WAVES
    moved = "SELECT wave, status FROM orders WHERE wave != first_wave GROUP BY ALL"
    assert rows(story.root, moved) == [(SECOND, "planned")]


@pytest.mark.parametrize(
    ("point", "solved"),
    [
        pytest.param(RECEIVING, 0, id="receiving"),
        pytest.param(Point("cache/searches/*.parquet", 2), 1, id="between two searches"),
        pytest.param(Point("waves/base/*.parquet"), ONE_WAVE, id="writing the first plan"),
        pytest.param(committing("plans"), ONE_WAVE, id="issuing the first wave"),
        pytest.param(WRITING, ZONE_WAVES, id="between two waves"),
        pytest.param(committing("plans", 2), ZONE_WAVES, id="issuing the second wave"),
        pytest.param(Point("warehouse-receipts"), ZONE_WAVES, id="building the warehouse"),
    ],
)
def test_a_killed_run_loses_no_search_that_had_ended(story, root, start, point, solved):
    start(partial(plain_run, root, KEYS, now=NOW), halt_at=point).kill()
    assert shown(root) == story.old
    assert searches(replan(root)) == ZONE_WAVES - solved
    assert shown(root) == story.new
    assert leftovers(root) == []


def test_a_half_written_transaction_leaves_no_trace(root, start):
    before, file = ledger_rows(root), root / "store" / "ledger.sqlite"
    start(partial(plain_run, root, KEYS, now=NOW), halt_at=RECEIVING).kill()
    half_written = file.read_bytes()
    assert ledger_rows(root) == before
    assert file.read_bytes() != half_written


def test_a_killed_run_leaves_whole_waves_and_a_run_on_any_wave_does_the_rest(story, root, start):
    start(partial(plain_run, root, [FIRST], now=NOW), halt_at=committing("plans", 2)).kill()
    publish(root)
    assert of_wave(shown(root), FIRST) == of_wave(story.new, FIRST)
    assert of_wave(shown(root), SECOND)["frontiers"] == of_wave(story.old, SECOND)["frontiers"]
    sent = [id_ for wave in KEYS for route in routes(root, wave).values() for id_ in route]
    assert len(sent) == len(set(sent))
    replan(root, [FIRST])
    assert shown(root) == story.new


@pytest.mark.parametrize(
    "point",
    [
        pytest.param(RECEIVING, id="recording it"),
        pytest.param(committing("route_revisions"), id="amending the route"),
        pytest.param(committing("attempts"), id="calling the replacement"),
        pytest.param(committing("plans"), id="replanning the next wave"),
    ],
)
def test_a_run_killed_over_a_no_show_ends_as_one_that_was_not(settled, tmp_path, start, point):
    drop(settled, spare=sign_ups(FIRST, [10] * 4)[2:])
    replan(settled, [FIRST], local("07:30"))
    drop(no_show(settled), late=orders(SECOND, [1], prefix="late"))
    undisturbed, now = shutil.copytree(settled, tmp_path / "undisturbed"), local("08:10")
    replan(undisturbed, now=now)
    assert {"north-d0", "north-d3"} & routes(undisturbed, FIRST).keys() == {"north-d3"}

    start(partial(plain_run, settled, KEYS, now=now), halt_at=point).kill()
    replan(settled, now=now)
    assert books(settled) == books(undisturbed) and leftovers(settled) == []


@pytest.mark.parametrize("point", [WRITING, committing("plans")], ids=["writing", "committing"])
def test_no_wave_of_a_killed_simulation_counts(planned, published, start, point):
    configure(planned, dispatch={"budget_percent": 5})
    start(partial(plain_run, planned, WAVES[:2]), halt_at=point).kill()
    publish(planned)
    assert contents(planned) == contents(published)
    assert plan(planned, WAVES[:2]).result.changed == WAVES[:2]
    assert leftovers(planned) == []


def test_a_simulation_killed_while_tidying_up_has_its_plans(planned, start):
    configure(planned, dispatch={"budget_percent": 5})
    tidying = Point("waves/base/*.parquet", 1, "os.remove")
    start(partial(plain_run, planned, WAVES[:2]), halt_at=tidying).kill()
    assert leftovers(planned)
    assert plan(planned, WAVES[:2]).result.changed == []
    budgets = "SELECT DISTINCT wave FROM zone_waves WHERE dispatch_budget = 0.05 ORDER BY 1"
    assert rows(planned, budgets) == [(wave,) for wave in WAVES[:2]]
    assert leftovers(planned) == []


def test_the_command_finishes_a_killed_commands_work_and_closes_its_run(story, root, start):
    start(partial(dzwp_run, root, "--waves", 2), halt_at=SWAPPING).kill()
    assert shown(root) == story.old
    second = start(partial(dzwp_run, root, "--waves", 2)).result()
    assert second.status == 0 and "Nothing had to be solved" in second.output
    assert shown(root) == story.new
    changed = rows(root, "SELECT DISTINCT driver_id FROM route_changes WHERE revision > 1")
    assert changed and all(driver_id in second.output for (driver_id,) in changed)
    with dg.DagsterInstance.from_config(str(root / "dagster_home")) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["SUCCESS", "FAILURE"]


def test_a_plan_that_was_issued_but_not_published_is_due_a_run_and_stands(story, root, start):
    start(partial(plain_run, root, KEYS, now=NOW), halt_at=SWAPPING).kill()
    workspace = Workspace.open(root)
    waves = workspace.settings.calendar.first_waves(2)
    assert Run(workspace, waves).outdated() == waves
    assert searches(replan(root, [SECOND], STARTED)) == 0
    assert shown(root) == story.new


@pytest.mark.parametrize("point", [committing("plans"), SWAPPING], ids=["issuing", "publishing"])
@pytest.mark.parametrize(
    "arguments", [["rebuild"], ["study", "pool", "--quick"], ["run"]], ids=lambda words: words[0]
)
def test_every_command_publishes_the_plans_that_were_issued_and_no_other(
    inbox, tmp_path, start, command, point, arguments
):
    """The waves are long past by the real clock."""
    keys = WAVES[:2]
    drop(inbox, drivers=[row for key in keys for row in sign_ups(key, [10, 10])])
    drop(inbox, orders=orders(keys[0], [4, 5, 6, 7]) + orders(keys[1], [2]))
    plan(inbox, keys)
    drop(inbox, orders=orders(keys[0], [1, 5, 6, 8]) + orders(keys[1], [3]))
    plan(finished := shutil.copytree(inbox, tmp_path / "finished"), keys)
    old, new = (shown(own)["allocations"] for own in (inbox, finished))
    start(partial(plain_run, inbox, keys), halt_at=point).kill()

    later = ["--day", "2026-04-01"] if arguments == ["run"] else []
    assert command(*arguments, *later, "--workspace", inbox).status == 0
    assert old != new and shown(inbox)["allocations"] == (new if point == SWAPPING else old)


@pytest.mark.parametrize("point", [committing("plans"), SWAPPING], ids=["issuing", "publishing"])
def test_a_killed_force_keeps_the_replaced_plan_once(root, start, point):
    forced = partial(plain_run, root, [SECOND], now=STARTED, force=True)
    start(forced, halt_at=point).kill()
    assert forced() == 0
    scenarios = rows(root, "SELECT DISTINCT scenario FROM allocations ORDER BY 1")
    assert scenarios == [("base",), ("replaced-1",)]
