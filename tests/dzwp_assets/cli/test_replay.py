"""`dzwp replay`, on small tables of who delivered what."""

import json

import pytest

import solver
from tests.support import drop

DEPOT = "52.5,13.4"


def rows(day="2026-03-02", **more):
    """Ann drives past five stops in a line and back, and Bob has one."""
    stops = zip(["ann"] * 5 + ["bob"], [5, 1, 2, 3, 4, 1], strict=True)
    return [
        {"order_id": f"o{n}", "wave": f"{day} 08:00", "lat": 52.51 + n / 100, "lng": 13.4}
        | {"size": 1, "driver_id": driver, "capacity": 6, "stop": stop}
        | more
        for n, (driver, stop) in enumerate(stops)
    ]


def without(table, *columns):
    return [{k: v for k, v in row.items() if k not in columns} for row in table]


@pytest.fixture
def replay(command, tmp_path, monkeypatch):
    (tmp_path / "inbox").mkdir()
    monkeypatch.chdir(tmp_path)

    def run(table, *flags):
        drop(tmp_path, past=table)
        answer = command("replay", "inbox/past.csv", "--depot", DEPOT, *flags)
        answer.waves = json.loads(answer.out)["waves"] if answer.out.startswith("{") else None
        return answer

    return run


def test_each_wave_is_scored_as_driven_and_its_frontier_is_no_worse(replay, tmp_path):
    waves = replay(rows() + rows("2026-03-03"), "--json", "--cost-per-km", 1).waves
    assert [wave["wave"] for wave in waves] == ["2026-03-02T08:00", "2026-03-03T08:00"]
    actual, plans = waves[0]["actual"], waves[0]["plans"]
    assert actual["routes"] == {"ann": ["o1", "o2", "o3", "o4", "o0"], "bob": ["o5"]}
    assert actual["cost"] == pytest.approx((9 + 6) * 1.11195 * 1.3, rel=1e-4)
    assert actual["inequity"] == pytest.approx(solver.inequity([25, 1], "cv"))
    assert any(p["cost"] < actual["cost"] and p["inequity"] <= actual["inequity"] for p in plans)
    assert all(all(plan["routes"].values()) and len(plan["routes"]) == 2 for plan in plans)
    assert [path.name for path in tmp_path.iterdir()] == ["inbox"]


def test_times_of_delivery_give_the_order_and_cancelled_orders_are_left_out(replay):
    table = [
        row | {"status": "delivered", "delivered_at": f"2026-03-02 09:0{row['stop']}"}
        for row in rows()
    ]
    table[2]["status"] = "cancelled"
    answer = replay(without(table, "stop", "wave"), "--json")
    [wave] = answer.waves
    assert (wave["wave"], wave["actual"]["routes"]["ann"]) == (
        "2026-03-02",
        ["o1", "o3", "o4", "o0"],
    )
    assert "left out for their status: 1 'cancelled'" in answer.err


def test_with_no_visiting_order_the_best_is_taken_and_that_is_said(replay):
    [wave] = replay(without(rows(), "stop"), "--json").waves
    assert wave["actual"]["routes"]["ann"] == ["o0", "o1", "o2", "o3", "o4"]
    assert wave["notes"] == [
        "no visiting order is known for driver 'ann', so their stops are in their best order"
    ]


def test_columns_are_mapped_and_vehicles_give_capacities(replay):
    table = [r | {"Who": r["driver_id"], "Nth": r["stop"], "vehicle": "bike"} for r in rows()]
    table = without(table, "driver_id", "stop", "capacity")
    flags = "--column", "driver_id=Who", "--column", "stop=Nth", "--capacity", "bike=6"
    assert replay(table, "--json", *flags).waves == replay(rows(), "--json").waves


def test_limits_are_widened_to_what_was_done_and_each_is_reported(replay):
    table = rows(capacity=3, latest="08:10", weight=2, max_weight=7, skills="cold", max_stops=4)
    [wave] = replay(table, "--json", "--max-minutes", 5).waves
    notes = " ".join(wave["notes"])
    for words in (
        "carries 5, over the capacity of 3",
        "window",
        "weight",
        "limit of 5",
        "stops of 5",
    ):
        assert words in notes


def test_no_route_is_longer_than_the_longest_real_one(replay):
    table = [r | {"driver_id": "ab"[n % 2], "stop": n} for n, r in enumerate(rows())]
    flags = "--json", "--service-minutes", 60
    longest = [
        max(len(own) for plan in wave["plans"] for own in plan["routes"].values())
        for more in ((), ("--max-minutes", 999))
        for wave in replay(table, *flags, *more).waves
    ]
    assert longest == [3, 5]


def test_the_page_has_the_result_and_replaces_no_other_file(replay, tmp_path):
    table = [r | {"driver_id": f"<b>{r['driver_id']}"} for r in rows() + rows("2026-03-03")]
    for _ in range(2):
        answer = replay(table)
        assert "At the same inequity, a wave would have cost" in answer.out
    page = (tmp_path / "replay.html").read_text()
    assert "in another order would alone save 26.7%" in page  # 4 of the 15 steps
    assert "2 waves, 4 routes and 12 orders" in page
    assert "&lt;b&gt;ann" in page
    refused = replay(table, "--page", "inbox/past.csv")
    assert (refused.status, "is not replaced" in refused.err) == (2, True)


def test_one_driver_with_one_order_has_nothing_to_even_out(replay):
    assert "no inequity to remove" in replay(rows()[:1]).out


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (without(rows(), "driver_id"), "no driver_id column"),
        (without(rows(), "capacity"), "no capacity column"),
        ([*rows()[:5], rows(driver_id="")[5]], "row 7: driver_id is missing"),
        ([*rows()[:4], rows(capacity=9)[4]], "row 6: driver 'ann' has another vehicle"),
        ([*rows(), rows(driver_id="bob")[0]], "'o0'"),
        (rows(stop="first"), "not a whole number"),
        ([*rows()[:5], rows(wave="")[5]], "row 7: has no wave"),
        (rows(lat=13.4, lng=52.5), "look swapped"),
        (rows(status="cancelled"), "no orders"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(replay, table, words):
    answer = replay(table, "--json")
    assert (answer.status, words in answer.err) == (2, True), answer.err


def test_solve_proves_a_bound(command, tmp_path):
    document = {"depot": {"x": 0, "y": 0}, "drivers": [{"id": "d", "capacity": 2}]}
    document["orders"] = [{"id": f"o{x}", "x": x, "y": 0, "size": 1} for x in (1, 2)]
    (path := tmp_path / "wave.json").write_text(json.dumps(document))
    assert json.loads(command("solve", path, "--bound", "--json").out)[
        "lower_bound"
    ] == pytest.approx(2)
    assert "costs less than 2.00, so at most 0.00%" in command("solve", path, "--bound").out
