"""What is solved again, and what is not."""

import shutil

import pytest

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.support import WAVES, configure, contents, first_waves, plan, rows, searches
from tests.warehouse.stored import publish


def test_a_rerun_with_nothing_changed_solves_nothing_even_without_the_cache(planned):
    before = contents(planned)
    shutil.rmtree(planned / "cache" / "searches")
    assert searches(plan(planned, WAVES)) == 0
    assert contents(planned) == before


def test_single_waves_in_any_order_on_one_core_give_the_rows_of_a_range(sample, published):
    configure(sample, search={"workers": 1})
    for key in reversed(WAVES):
        plan(sample, [key])
    assert contents(sample) == contents(published)


def test_a_changed_zone_is_replaced_and_the_other_is_not_solved(planned):
    [(changed,), (other,)] = rows(planned, "SELECT DISTINCT zone FROM zone_waves ORDER BY zone")
    untouched = contents(planned, f"zone = '{other}'")
    configure(planned, zones={changed: {"pay_rate": 0.5}})
    assert searches(plan(planned, WAVES[:2])) == 2
    assert contents(planned, f"zone = '{other}'") == untouched
    rates = rows(planned, "SELECT pay_rate FROM zone_waves WHERE zone = ? ORDER BY wave", changed)
    assert rates == [(0.5,)] * 2 + [(0.2,)] * 4


def test_a_new_budget_is_dispatched_from_the_stored_frontier(planned):
    shutil.rmtree(planned / "cache" / "searches")
    configure(planned, dispatch={"budget_percent": 4})
    assert searches(plan(planned, WAVES)) == 0
    budgets = rows(planned, "SELECT DISTINCT budget, dispatched FROM equity_reports ORDER BY 1")
    assert budgets == [(b, b == 0.04) for b in (0, 0.025, 0.04, 0.05, 0.075, 0.1)]


def test_outdated_names_the_waves_that_a_run_would_change(sample):
    def outdated():
        workspace = Workspace.open(sample)
        return [wave.key for wave in Run(workspace, first_waves(workspace, 3)).outdated()]

    plan(sample, WAVES[:2])
    assert outdated() == [WAVES[2]]
    configure(sample, search={"seed": 1})
    assert outdated() == WAVES[:3]


def test_a_run_that_is_stopped_between_waves_commits_nothing_and_loses_no_search(planned):
    def stop():
        raise KeyboardInterrupt

    before = contents(planned)
    workspace = Workspace.open(configure(planned, dispatch={"pay_rate": 0.5}))
    with pytest.raises(KeyboardInterrupt):
        Run(workspace, first_waves(workspace, 2)).plan(stop)
    publish(planned)
    assert contents(planned) == before
    assert searches(plan(planned, WAVES[:1])) == 0
    assert contents(planned) != before
