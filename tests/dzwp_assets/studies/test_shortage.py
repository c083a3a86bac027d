import shutil

import pytest
from pytest import approx

from dzwp_assets.planning.progress import silent
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.studies import shortage
from dzwp_assets.studies.experiment import Arm, Experiment, Size
from dzwp_assets.workspace import Workspace
from tests.support import WAVES, configure_inbox, drop, orders, rows, sign_ups
from tests.tiny_studies.scenarios import conduct

FIRST, LAST = WAVES[:2]


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """South has a tenth at risk: the last of ten orders, which alone calls for a second driver."""
    root = configure_inbox(tmp_path_factory.mktemp("short"))
    drop(
        root,
        orders=[order for key in (FIRST, LAST) for order in orders(key, [1] * 10, "south")],
        drivers=[driver for key in (FIRST, LAST) for driver in sign_ups(key, [9, 9], "south")],
    )
    conduct(shortage, root)
    return root


def test_pp_moves_the_latest_orders_to_the_next_wave_and_the_last_wave_has_none_at_risk(short):
    waiting = "SELECT wave, status FROM orders WHERE scenario = ? AND order_id = 'south-08-9'"
    assert sorted(rows(short, waiting, "quick-shortage-pp")) == [
        (FIRST, "postponed"),
        (LAST, "planned"),
    ]
    found = """
    SELECT share_at_risk, orders, postponed, drivers FROM shortage_outcomes
    WHERE penalty_per_order = 0 AND budget = 0 ORDER BY wave
    """
    assert rows(short, found) == [(0.1, 9, 1, 1), (0, 11, 0, 2)]


def test_av_pays_the_bonus_only_to_drivers_whom_the_at_risk_orders_call_for(short):
    paid = "SELECT wave, driver_id, bonus FROM drivers WHERE bonus > 0 ORDER BY bonus"
    assert rows(short, paid) == [(FIRST, "south-d1", bonus) for bonus in (0.1, 0.2, 0.3)]
    assert rows(short, "SELECT max(postponed) FROM shortage_outcomes WHERE policy = 'AV'") == [(0,)]


def test_a_penalty_that_was_not_solved_gives_what_dispatch_would_choose_under_it(studied, tmp_path):
    root = shutil.copytree(studied("shortage"), tmp_path / "copy")
    shares = "SELECT zone, max(share_at_risk) FROM shortage_outcomes GROUP BY zone"
    dear = Scenario("dear", at_risk=dict(rows(root, shares)), last_wave=LAST, penalty=10.0)
    experiment = Experiment(Workspace.open(root), Size(2), silent)
    experiment.run([Arm(dear)])
    assert experiment.searches == 0
    chosen = """
    SELECT cost + penalty, cost_increase, cv, improvement
    FROM equity_reports JOIN zone_waves USING (scenario, zone, wave)
    WHERE scenario = 'dear' ORDER BY wave, zone, budget
    """
    derived = """
    SELECT cost, cost_increase, cv, improvement FROM shortage_outcomes
    WHERE penalty_per_order = ? ORDER BY wave, zone, budget
    """
    assert rows(root, derived, 10) == [approx(row) for row in rows(root, chosen)]
    assert rows(root, derived, 10) != rows(root, derived, 4)
