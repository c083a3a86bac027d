"""The checker and the measures, against figures worked by hand."""

import ast
import json
from pathlib import Path

import pytest

from solver import MEASURES, Instance, check_plan, checker, inequity, read_instance
from tests.support import SHARED, needs_shared

CHEAPEST = {"small": ["a"], "large": ["b", "c", "d"]}
WORKED = {"range": 0.78, "mad": 0.39, "sd": 0.39, "cv": 0.438202, "gini": 0.219101}


def test_the_models_worked_example(road):
    verdict = check_plan(road, CHEAPEST)
    assert (verdict.valid, verdict.cost) == (True, 5)
    assert verdict.adjusted_profits == pytest.approx({"small": 1.28, "large": 0.5})
    assert verdict.inequities == pytest.approx(WORKED, abs=1e-6)
    assert {m: inequity([1.28, 0.5], m) for m in MEASURES} == pytest.approx(WORKED, abs=1e-6)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("profits", [[3.0], [0, 0], [0.1 + 0.2, 0.3, 0.3]])
def test_one_driver_no_pay_and_equal_pay_are_perfectly_fair(measure, profits):
    assert inequity(profits, measure) == 0


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ({"small": ["a"], "large": ["b", "c"]}, "order 'd' is not served"),
        ({"small": ["a", "d"], "large": ["b", "c", "d"]}, "order 'd' is served 2 times"),
        ({"small": ["a", "z"], "large": ["b", "c", "d"]}, "order 'z' is not in the instance"),
        (CHEAPEST | {"ghost": []}, "driver 'ghost' is not in the instance"),
        ({"large": ["a", "b", "c", "d"]}, "driver 'small' has no order"),
        (
            {"small": ["a", "c"], "large": ["b", "d"]},
            "driver 'small' carries 11, over the capacity of 10",
        ),
    ],
)
def test_each_broken_rule_is_named(road, routes, fault):
    assert check_plan(road, routes).faults == (fault,)


def test_a_bonus_on_stated_pay_raises_both_cost_and_profit(document):
    document["orders"][0]["pay"] = 5
    document["drivers"][0]["bonus"] = 0.2
    verdict = check_plan(Instance.from_dict(document), CHEAPEST)
    assert verdict.cost == pytest.approx(5 + 1)
    assert verdict.adjusted_profits["small"] == pytest.approx(6 / 10 * 8 / 10)


def test_a_matrix_row_is_where_a_leg_starts_and_nobody_returns(line):
    instance = line([1, 1], [2], distances=[[0, 1, 2], [99, 0, 10], [99, 20, 0]], cost_per_km=2)
    assert check_plan(instance, {"d0": ["o0", "o1"]}).cost == 22
    assert check_plan(instance, {"d0": ["o1", "o0"]}).cost == 44


@pytest.mark.parametrize(
    ("limit", "faults"),
    [(19, ()), (18.9, ("driver 'large' needs 19 minutes, over the limit of 18.9",))],
)
def test_minutes_count_driving_with_detours_and_service(document, limit, faults):
    document["orders"][3]["service_minutes"] = 3
    document["drivers"][1]["max_minutes"] = limit
    instance = Instance.from_dict(document | {"speed_kmh": 30, "detour_factor": 2})
    assert check_plan(instance, CHEAPEST).faults == faults


def test_longer_legs_are_driven_faster_with_a_speed_gain():
    """Legs of 4 and 9 km, at 20 and 30 km/h, take 12 and 18 minutes."""
    wave = {
        "depot": {"x": 0, "y": 0},
        "orders": [{"id": f"at-{x}", "x": x, "y": 0, "size": 1} for x in (4, 13)],
        "drivers": [{"id": "d", "capacity": 2, "max_minutes": 29.9}],
        "speed_kmh": 10,
        "speed_gain": 0.5,
    }
    verdict = check_plan(Instance.from_dict(wave), {"d": ["at-4", "at-13"]})
    assert verdict.faults == ("driver 'd' needs 30 minutes, over the limit of 29.9",)


def test_carry_over_moves_inequity_and_leaves_pay_alone(document):
    """u = 1.28 and 0.5 are each moved by 0.5 × 0.89 × 0.4 toward the other."""
    document["drivers"][0]["balance"], document["drivers"][1]["balance"] = -0.3, 0.5
    verdict = check_plan(Instance.from_dict(document | {"carry_over": 0.5}), CHEAPEST)
    assert verdict.inequities["range"] == pytest.approx(0.78 - 2 * 0.178)
    assert verdict.adjusted_profits == pytest.approx({"small": 1.28, "large": 0.5})


def test_the_checker_takes_only_the_data_classes_from_the_solver():
    tree = ast.parse(Path(checker.__file__).read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    taken = {name.name for node in imports if "solver" in node.module for name in node.names}
    assert taken == {"Driver", "Instance", "Profile"}


@needs_shared
@pytest.mark.parametrize("name", ["la-100-bonus", "la-118-road"])
def test_it_agrees_with_plans_scored_elsewhere(name):
    instance = read_instance(SHARED / f"bench/waves/{name}.json")
    for plan in json.loads((SHARED / f"bench/best-known/{name}.json").read_text())["plans"][::10]:
        verdict = check_plan(instance, plan["routes"])
        assert verdict.valid
        assert verdict.cost == pytest.approx(plan["cost"], abs=1e-4)
        assert verdict.inequities["cv"] == pytest.approx(plan["inequity"], abs=1e-5)
