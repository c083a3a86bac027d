"""The published figures, worked out again in SQL from the model's definitions."""

import pytest
from dzwp_assets.dispatch.ledger import Ledger

import solver
from dzwp_assets.dispatch.audit import AuditError, order_faults, plan_faults
from dzwp_assets.dispatch.run import Run
from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.workspace import Workspace
from tests.support import BEFORE, WAVES, configure, contents, rows


def test_each_budget_takes_the_fairest_plan_that_it_can_afford(published):
    found = rows(
        published,
        """
        WITH priced AS (FROM frontiers SELECT *, cheapest: min(cost) OVER (PARTITION BY zone, wave))
        SELECT r.plan, arg_min(f.plan, f.inequity), r.improvement,
            1 - min(f.inequity) / nullif(max(f.inequity), 0),
            r.cost_increase, max(f.cost) / min(f.cost) - 1
        FROM equity_reports r JOIN priced f USING (zone, wave)
        WHERE f.cost <= (1 + r.budget) * f.cheapest
        GROUP BY zone, wave, r.budget, r.plan, r.improvement, r.cost_increase
        """,
    )
    assert len(found) == len(WAVES) * 2 * len(solver.BUDGETS)
    for row in found:
        assert row[0::2] == pytest.approx(row[1::2])


def test_cost_and_cv_follow_from_the_allocations(published):
    found = rows(
        published,
        """
        SELECT r.cost, sum(a.km * z.cost_per_km + a.bonus_pay),
            r.cv, stddev_pop(u) / avg(u), r.mean_adjusted_profit, avg(u)
        FROM (
            SELECT a.*, u: a.pay / d.capacity * a.load / d.capacity
            FROM allocations a JOIN drivers d USING (zone, wave, driver_id)
        ) a
        JOIN equity_reports r USING (zone, wave, budget) JOIN zone_waves z USING (zone, wave)
        GROUP BY zone, wave, budget, r.cost, r.cv, r.mean_adjusted_profit
        """,
    )
    assert found
    for row in found:
        assert row[0::2] == pytest.approx(row[1::2])


def test_the_selected_drivers_are_the_head_of_the_queue(published):
    queues = rows(
        published,
        "SELECT list(selected ORDER BY signed_up_at, driver_id) FROM drivers GROUP BY zone, wave",
    )
    for (queue,) in queues:
        assert queue == sorted(queue, reverse=True)
        assert queue[0] and not queue[-1]


def _without_first_stop(tables):
    routes = tables["allocations"]
    return tables | {"allocations": routes.with_columns(routes["order_ids"].list.slice(1))}


@pytest.mark.parametrize(
    ("check", "spoil", "fault"),
    [
        (plan_faults, _without_first_stop, "is not served"),
        (order_faults, _without_first_stop, "is planned, and on 0 dispatched routes"),
        (order_faults, lambda t: t | {"orders": t["orders"][1:]}, "has 0 rows"),
        (
            plan_faults,
            lambda t: t | {"frontiers": t["frontiers"].with_columns(t["frontiers"]["cost"] + 1)},
            "cost is stored as",
        ),
    ],
)
def test_the_audit_finds_what_is_spoilt(published, check, spoil, fault):
    ledger = Ledger(Workspace.open(published), Scenario(), BEFORE)
    tables = ledger.sealed(WAVES[0]).tables
    assert check(ledger, WAVES[0], tables) == []
    assert fault in "\n".join(check(ledger, WAVES[0], spoil(tables)))


def test_a_spoilt_draft_is_not_sealed_even_with_the_asset_checks_left_out(planned):
    before = contents(planned)
    workspace = Workspace.open(configure(planned, dispatch={"budget_percent": 5}))
    run = Run(workspace, workspace.first_waves(1))
    for stage in ("zone_waves", "frontiers", "allocations", "equity_reports"):
        list(run.stage(stage))
    draft = workspace.store.drafts.read("base", WAVES[0])
    draft.tables = _without_first_stop(draft.tables)
    workspace.store.drafts.save("base", WAVES[0], draft)
    with pytest.raises(AuditError, match="is not served"):
        run.seal()
    assert contents(planned) == before
    run.complete()
    assert (
        workspace.store.sealed("base", WAVES[0]).tables["zone_waves"]["dispatch_budget"][0] == 0.05
    )
