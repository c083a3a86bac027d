"""`dzwp export`."""

import json

import pytest

from tests.support import DAY, WAVES, drop, orders, plan, sign_ups


def listing(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


def test_by_default_it_writes_all_of_the_latest_day_and_calls_the_sample_synthetic(
    planned, command
):
    result = command("export", "--workspace", planned)
    folder = planned / "exports" / "2026-03-03"
    assert result.status == 0
    assert listing(planned / "exports") == [folder.name]
    names = ["manifests", "manifests.xlsx", "notice.html", "pay", "pay.xlsx", "report.html"]
    names += ["routes.geojson"]
    assert listing(folder) == names
    assert all(str(folder / name) in result.out for name in names)
    for path in [*folder.rglob("*.html"), folder / "routes.geojson"]:
        assert b"synthetic sample" in path.read_bytes()
    assert b"Horizon inequity" not in (folder / "report.html").read_bytes()


def test_a_range_of_pay_says_how_many_of_its_days_have_no_waves(platform, command, tmp_path):
    result = command(
        *("export", "--workspace", platform.root, "--from", "2026-03-01", "--to", "2026-03-07"),
        *("--only", "pay", "--format", "csv", "--out", tmp_path),
    )
    assert "No waves are stored for 5 of these days" in result.out
    assert listing(tmp_path) == ["2026-03-01_2026-03-07"]
    assert listing(tmp_path / "2026-03-01_2026-03-07") == [
        *("pay", "pay-drivers.csv", "pay-items.csv", "pay-lines.csv", "pay-total.csv")
    ]


def test_after_a_replan_a_driver_who_is_gone_has_no_page_and_other_files_stay(inbox, command):
    drop(inbox, orders=orders(WAVES[0], [6, 6]), sign_ups=sign_ups(WAVES[0], [10, 10]))
    plan(inbox, WAVES[:1])
    command("export", "--workspace", inbox)
    folder = inbox / "exports" / DAY
    assert listing(folder / "manifests") == ["north-d0.html", "north-d1.html"]
    (folder / "manifests" / "notes.html").write_text("mine")

    drop(inbox, orders=orders(WAVES[0], [6]), sign_ups=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    command("export", "--workspace", inbox)
    assert listing(folder / "manifests") == ["north-d0.html", "notes.html"]
    assert listing(folder / "pay") == ["north-d0.html"]


@pytest.mark.parametrize("sizes", [[], [5]], ids=["no orders", "no drivers"])
def test_a_day_with_no_plan_still_exports(inbox, command, sizes):
    drop(inbox, orders=orders(WAVES[0], sizes) + orders(WAVES[3], [1], prefix="next"))
    plan(inbox, WAVES[:1])
    result = command("export", "--workspace", inbox)
    assert result.status == 0
    assert "0 routes, 0 drivers, 0.00 owed" in result.out
    features = json.loads((inbox / "exports" / DAY / "routes.geojson").read_bytes())["features"]
    assert [f["properties"]["kind"] for f in features] == ["depot"] * 2 + ["unserved"] * len(sizes)


def test_a_rejected_row_is_not_passed_off_as_served(inbox, command):
    drop(inbox, orders=orders(WAVES[0], [5, -1]), sign_ups=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    result = command("export", "--workspace", inbox, "--only", "report")
    assert "Waiting, failed, undeliverable or rejected: 1 order" in result.out
    report = (inbox / "exports" / DAY / "report.html").read_text(encoding="utf-8")
    assert all(word in report for word in ("north-08-1", "rejected", "orders.csv, row 3"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--day", "2026-04-01"], "no wave on 2026-04-01; its first day is 2026-03-02"),
        (["--day", "03/04/2026"], "YYYY-MM-DD"),
        (["--from", "2026-03-03", "--to", DAY], "is after --to"),
        (["--day", DAY, "--to", DAY], "not both"),
        (["--out", __file__], "is not a folder"),
    ],
)
def test_a_bad_request_names_its_cause(platform, command, arguments, cause):
    result = command("export", "--workspace", platform.root, *arguments)
    assert result.status == 2
    assert cause in result.err


def test_with_no_warehouse_it_names_the_command_that_builds_one(inbox, command):
    result = command("export", "--workspace", inbox)
    assert result.status == 2
    assert "`dzwp run`" in result.err
