"""kill -9: the warehouse stays whole, and the next run does only what is left."""

from datetime import timedelta
from functools import partial

import dagster as dg
import pytest

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.faults.children import Point, dzwp_run, plain_run
from tests.faults.story import FIRST, KEYS, SECOND, STARTED, ZONE_WAVES, leftovers, shown
from tests.support import BEFORE, WAVES, drop, orders, plan, rows, searches, sign_ups
from warehouse.publication import publish
from warehouse.store.store import Store

WRITING = Point("waves/base/*.parquet", 2)
COMMITTING = Point("current.parquet", 2)  # the first commit is the record's
SWAPPING = Point("warehouse.duckdb")


def test_the_story_changes_every_zone_wave_and_links_its_waves(story):
    assert not set(story.old["searches"]) & set(story.new["searches"])
    assert len(story.new["searches"]) == ZONE_WAVES
    moved = "SELECT wave, status FROM orders WHERE wave != first_wave GROUP BY ALL"
    assert rows(story.root, moved) == [(SECOND, "planned")]


@pytest.mark.parametrize(
    ("point", "solved"),
    [
        pytest.param(Point("record/0.*.parquet"), 0, id="receiving"),
        pytest.param(Point("current.parquet"), 0, id="committing the record"),
        pytest.param(Point("cache/searches/*.parquet", 2), 1, id="between two searches"),
        pytest.param(WRITING, ZONE_WAVES, id="between two waves"),
        pytest.param(COMMITTING, ZONE_WAVES, id="committing the waves"),
        pytest.param(Point("warehouse-receipts"), ZONE_WAVES, id="building the warehouse"),
    ],
)
def test_a_killed_run_loses_no_search_that_had_ended(story, root, start, point, solved):
    start(partial(plain_run, root, KEYS), halt_at=point).kill()
    assert shown(root) == story.old
    assert searches(plan(root, KEYS, BEFORE + timedelta(minutes=1))) == ZONE_WAVES - solved
    assert shown(root) == story.new
    assert leftovers(root) == []


def test_a_run_killed_while_tidying_up_has_published(story, root, start):
    tidying = Point("waves/base/*.parquet", 1, "os.remove")
    start(partial(plain_run, root, KEYS), halt_at=tidying).kill()
    assert shown(root) == story.new and leftovers(root)
    assert plan(root, KEYS).result.changed == []
    assert leftovers(root) == []


def test_the_command_finishes_a_killed_commands_work_and_closes_its_run(story, root, start):
    start(partial(dzwp_run, root, "--waves", 2), halt_at=SWAPPING).kill()
    assert shown(root) == story.old
    second = start(partial(dzwp_run, root, "--waves", 2)).result()
    assert second.status == 0 and "Nothing had to be solved" in second.output
    assert shown(root) == story.new
    with dg.DagsterInstance.from_config(str(root / "dagster_home")) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["SUCCESS", "FAILURE"]


def test_no_wave_of_a_killed_run_counts_and_a_run_on_any_wave_does_them_all(story, root, start):
    start(partial(plain_run, root, [FIRST]), halt_at=WRITING).kill()
    publish(Store(root))
    assert shown(root) == story.old
    plan(root, [SECOND])
    assert shown(root) == story.new


def test_an_unpublished_plan_is_due_a_run_but_never_replaces_the_one_driven(story, root, start):
    start(partial(plain_run, root, KEYS), halt_at=SWAPPING).kill()
    workspace = Workspace.open(root)
    waves = workspace.settings.calendar.first_waves(2)
    assert Run(workspace, waves).outdated() == waves
    assert searches(plan(root, [SECOND], STARTED)) == 0
    assert shown(root)["allocations"] == story.old["allocations"]


@pytest.mark.parametrize("point", [WRITING, SWAPPING], ids=["writing", "publishing"])
@pytest.mark.parametrize(
    "arguments", [["rebuild"], ["study", "pool", "--quick"], ["run"]], ids=lambda words: words[0]
)
def test_no_command_publishes_a_plan_that_drivers_never_saw(
    inbox, start, command, point, arguments
):
    """The waves are long past by the real clock."""
    keys = WAVES[:2]
    drop(inbox, drivers=[row for key in keys for row in sign_ups(key, [10, 10])])
    drop(inbox, orders=orders(keys[0], [4, 5, 6, 7]) + orders(keys[1], [2]))
    plan(inbox, keys)
    driven = shown(inbox)["allocations"]
    drop(inbox, orders=orders(keys[0], [1, 5, 6, 8]) + orders(keys[1], [3]))
    start(partial(plain_run, inbox, keys), halt_at=point).kill()

    later = ["--day", "2026-04-01"] if arguments == ["run"] else []
    assert command(*arguments, *later, "--workspace", inbox).status == 0
    assert shown(inbox)["allocations"] == driven


@pytest.mark.parametrize("point", [COMMITTING, SWAPPING], ids=["committing", "publishing"])
def test_a_killed_force_keeps_the_replaced_plan_once(root, start, point):
    forced = partial(plain_run, root, [SECOND], now=STARTED, force=True)
    start(forced, halt_at=point).kill()
    assert forced() == 0
    scenarios = rows(root, "SELECT DISTINCT scenario FROM allocations ORDER BY 1")
    assert scenarios == [("base",), ("replaced-1",)]
