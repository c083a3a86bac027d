"""What all three studies on scenarios of dispatch have in common."""

import pytest

from dzwp_assets.planning.progress import silent
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.studies import pool
from dzwp_assets.studies.experiment import Arm, Experiment, Size
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.support import WAVES, configure, contents, drop, orders, rows, sign_ups
from tests.tiny_studies.scenarios import conduct


@pytest.fixture
def two_waves(inbox):
    """The first waves of two days. Two drivers must split three orders, and a third can join."""
    keys = [WAVES[0], WAVES[3]]
    drop(
        inbox,
        orders=[order for key in keys for order in orders(key, [4, 4, 4], prefix=key[8:10])],
        drivers=[driver for key in keys for driver in sign_ups(key, [10, 10, 10])],
    )
    return inbox


def test_studies_leave_base_as_dispatch_made_it(studied, published):
    assert contents(studied("pool", "shortage", "carry-over")) == contents(published)


def test_a_stopped_study_resumes_without_repeating_a_search(two_waves):
    def stop_in_second_arm(label, steps):
        def advance():
            if label.endswith("1.5x"):
                raise KeyboardInterrupt

        return advance

    # One wave, since a second is searched alongside the first and may or may not be done by then.
    with pytest.raises(KeyboardInterrupt):
        conduct(pool, two_waves, waves=1, progress=stop_in_second_arm)
    assert conduct(pool, two_waves, waves=1).searches == 0
    assert rows(two_waves, "SELECT count(*) FROM pool_outcomes") == [(3 * 5,)]


def test_a_quick_look_spares_the_full_runs_waves_and_a_shorter_horizon_drops_its_own(two_waves):
    def stored_after(size):
        experiment = Experiment(Workspace.open(two_waves), size, silent)
        experiment.run([Arm(Scenario(experiment.name("trial")))])
        return rows(two_waves, "SELECT DISTINCT wave FROM zone_waves WHERE scenario = 'trial'")

    assert sorted(stored_after(Size(2))) == [(WAVES[0],), (WAVES[3],)]
    assert len(stored_after(Size(1, quick=True))) == 2
    assert stored_after(Size(1)) == [(WAVES[0],)]


def test_the_command_runs_a_study_on_an_inbox_and_prints_its_findings(inbox, command):
    drop(inbox, orders=orders(WAVES[0], [4, 4, 4]), drivers=sign_ups(WAVES[0], [10, 10]))
    configure(inbox, search={"measure": "gini"}, carry_over={"enabled": True})
    result = command("study", "pool", "--quick", "--workspace", inbox)
    assert result.status == 0
    assert "the platform's own tables" in result.out and "cv rises with the pool" in result.out
    assert rows(inbox, "SELECT DISTINCT measure, carry_over FROM zone_waves") == [("cv", 0)]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({}, "has no orders or sign-ups"),
        ({"orders": orders(WAVES[0], [4])}, "no zone has a plan"),
        ({"orders": orders(WAVES[0], [4, -1])}, r"(?s)bad rows.*orders\.csv.*row 3"),
    ],
)
def test_an_inbox_that_cannot_be_studied_is_refused_with_the_cause(inbox, tables, cause):
    drop(inbox, **tables)
    with pytest.raises(InputError, match=cause):
        conduct(pool, inbox)
