"""`dzwp solve` and `dzwp check`."""

import json
from pathlib import Path

import pytest

import solver

WAVE = {
    "name": "road",
    "pay_rate": 2,
    "depot": {"x": 0, "y": 0},
    "orders": [
        {"id": id_, "x": x, "y": 0, "size": size}
        for id_, x, size in [("a", 1, 8), ("b", 2, 6), ("c", 3, 3), ("[/d]", 4, 1)]
    ],
    "drivers": [{"id": "small", "capacity": 10}, {"id": "large", "capacity": 20}],
}
ORDERS = "order_id;Latitude;lon;size\n007;52,51;13,4;6\nNA;52,52;13,41;6\nc;52,47;13,43;6\n"
SIGN_UPS = """driver_id,capacity,signed_up_at,bonus
last,20,2026-03-02 06:30,
dear,20,2026-03-02 04:00,0.2
bike,1,2026-03-02 05:00,
ann,10,2026-03-02 06:00,
bo,13,2026-03-02 06:10,
"""
TABLES = ["--orders", "orders.csv", "--drivers", "drivers.csv", "--depot", "52.5,13.4"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wave.json").write_text(json.dumps(WAVE))
    Path("orders.csv").write_text(ORDERS)
    Path("drivers.csv").write_text(SIGN_UPS)
    Path("bad.json").write_text('{"routes": {"small": ["a", "b"], "large": ["c", "[/d]"]}}')


def lines(result):
    return [" ".join(line.split()) for line in result.out.splitlines()]


def test_solve_prints_the_trade_off_and_the_chosen_routes(command):
    result = command("solve", "wave.json", "--budget", 20)
    assert result.status == 0
    assert {
        "2 nondominated plans, the true frontier.",
        "2.5% 0 5.00 +0.0% 0.4382 0%",
        "20% 1 6.00 +20.0% 0.0000 100%",
        "large 12/20 4.0 24.00 0.7200 a c [/d]",
    } <= set(lines(result))


def test_json_is_the_librarys_frontier_and_passes_check(command):
    result = command("solve", "wave.json", "--measure", "gini", "--budget", 20, "--json")
    expected = solver.solve(solver.read_instance("wave.json"), "gini").to_dict()
    assert json.loads(result.out) == expected | {"method": "exact", "budget": 0.2, "chosen": 1}
    Path("plans.json").write_text(result.out)
    checked = command("check", "wave.json", "plans.json")
    assert (checked.status, lines(checked)[-1]) == (0, "Valid: all 2 plans.")
    assert command("solve", "wave.json", "--start", "plans.json").status == 0


def test_tables_are_selected_from_in_order_of_sign_up_with_bonuses_last(command):
    result = command("solve", *TABLES, "--json", "--save-instance", "saved.json")
    assert json.loads(result.out)["selection"] == {
        "drivers": ["ann", "bo"],
        "proved_shortest": True,
        "released": {"bike": "no order fits the vehicle"},
    }
    Path("plans.json").write_text(result.out)
    assert command("check", "saved.json", "plans.json").status == 0


def test_a_time_limit_calls_on_a_further_driver(command):
    printed = lines(
        command("solve", *TABLES, "--max-minutes", 10, "--speed-kmh", 60, "--service-minutes", 4)
    )
    assert "Called the first 4 sign-ups: fewer cannot do it." in printed


def test_a_file_with_no_fleet_gets_the_fewest_drivers_or_those_of_a_plan(command):
    places = "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n"
    Path("x.vrp").write_text(f"CAPACITY : 10\n{places}DEMAND_SECTION\n1 0\n2 4\n3 5\n")
    result = command("solve", "x.vrp", "--json")
    assert json.loads(result.out)["plans"][0]["cost"] == 7
    assert "the number of drivers is 1, the fewest that fit" in result.err
    Path("x.sol").write_text("Route #1: 1\nRoute #2: 2\n")
    assert json.loads(command("check", "x.vrp", "x.sol", "--json").out)["plans"][0]["cost"] == 8
    assert "drivers is 2, as in x.sol" in command("solve", "x.vrp", "--start", "x.sol").err


def test_check_names_the_faults_and_exits_1(command):
    fault = "driver 'small' carries 14, over the capacity of 10"
    result = command("check", "wave.json", "bad.json")
    assert (result.status, lines(result)[-2]) == (1, f"plan 0: {fault}")
    verdicts = json.loads(command("check", "wave.json", "bad.json", "--json").out)
    assert not verdicts["valid"]
    assert (verdicts["plans"][0]["faults"], verdicts["plans"][0]["cost"]) == ([fault], 6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve"], "give FILE"),
        (["solve", "absent.json"], "absent.json: No such file"),
        (["solve", "wave.json", "--measure", "var"], "unknown measure 'var'"),
        (["solve", "wave.json", "--budget", "nan"], "--budget"),
        (["solve", "wave.json", "--pay-rate", "1"], "is for tables"),
        (["solve", "wave.json", "--start", "bad.json"], "bad.json, plan 0: driver 'small'"),
        (["solve", *TABLES[:-1], "Berlin"], "--depot should be LAT,LNG"),
        (["solve", *TABLES, "--timezone", "Mars/Olympus"], "--timezone: should be an IANA"),
        (["solve", *TABLES, "--speed-kmh", "0"], "--speed-kmh: "),
        (["solve", *TABLES, "--max-minutes", "8"], "proved impossible"),
        (["check", "wave.json", "orders.csv"], "orders.csv: neither JSON"),
    ],
)
def test_bad_input_exits_2_with_the_cause(command, arguments, cause):
    result = command(*arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_a_file_with_windows_is_solved_and_checked_with_the_return(command):
    Path("t.txt").write_text(
        "T\nVEHICLE\nNUMBER CAPACITY\n3 20\n0 0 0 0 0 99 0\n1 3 4 7 10 20 2\n2 6 8 5 40 50 3\n"
    )
    Path("t.sol").write_text("Route #1: 1 2\n")
    solved = command("solve", "t.txt", "--return-to-depot")
    assert "of 3 vehicles, the number of drivers is 1" in solved.err
    assert "d1 12/20 20.0 15 38 12.00 18.95 0.3600 1 2" in lines(solved)
    for flags, cost in [([], 10), (["--return-to-depot"], 20)]:
        verdicts = json.loads(command("check", "t.txt", "t.sol", "--json", *flags).out)
        assert (verdicts["valid"], verdicts["plans"][0]["cost"]) == (True, cost)
