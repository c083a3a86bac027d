import subprocess
import sys

import pytest

from dzwp_assets.sources.amazon.sample import write_sample
from tests.support import (
    DAY,
    SHARED,
    WAVES,
    configure,
    configure_inbox,
    contents,
    drop,
    needs_shared,
    orders,
    rows,
    sign_ups,
)


def test_the_report_names_its_source_and_gives_the_warehouses_figures(command, sample):
    result = command("run", "--workspace", sample, "--waves", 2)
    [(cost, removed)] = rows(
        sample,
        "SELECT avg(cost) FILTER (budget = 0), avg(improvement) FILTER (dispatched) "
        "FROM equity_reports",
    )
    totals = next(line for line in result.out.splitlines() if "all zones" in line).split()
    assert result.status == 0
    assert f"{cost:.2f}" in totals and totals[-1] == f"{removed:.0%}"
    assert "synthetic" in result.out and "Zone-waves solved: 4" in result.out
    assert "Planning" in result.err


@needs_shared
def test_a_new_workspace_runs_on_the_real_routes(command, tmp_path):
    amazon = SHARED / "data" / "amazon" / "original"
    result = command("run", "--workspace", tmp_path / "new", "--amazon", amazon, "--waves", 1)
    assert result.status == 0 and "CC BY-NC" in result.out
    assert rows(tmp_path / "new", "SELECT status FROM zone_waves") == [("planned",)] * 5


def test_init_writes_examples_that_run_as_they_are(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Next:     dzwp run\n" in command("init").out
    assert "Source: synthetic examples\n" in command("run").out
    assert rows(tmp_path / "workspace", "SELECT count(*) > 0 FROM dispatched_routes") == [(True,)]
    drop(tmp_path / "workspace", own=[{"order_id": "", "lat": "", "lng": "", "size": ""}])
    assert "Source: synthetic examples, and the platform's own" in command("run").out
    again = command("init")
    assert again.status == 2 and "a workspace already" in again.err


def test_bad_rows_are_listed_after_the_other_zones_have_gone_ahead(command, inbox):
    name = "[bold]south"
    configure(inbox, zones={name: {"depot": [52.45, 13.4]}})
    good = [row | {"zone": name} for row in orders(WAVES[0], [4], "south")]
    driver = [row | {"zone": name} for row in sign_ups(WAVES[0], [10], "south")]
    drop(inbox, orders=orders(WAVES[0], [-2, ""]) + good, drivers=driver)
    result = command("run", "--workspace", inbox, "--day", DAY)
    assert result.status == 2 and "row 2" in result.err and "row 3" in result.err
    assert name in result.out
    assert rows(inbox, "SELECT zone FROM dispatched_routes") == [(name,)]


@pytest.mark.parametrize(
    ("stops", "queue", "cause"),
    [
        (10_001, 1, "10,001 orders are more than the limit of 10,000"),
        (1, 2_001, "2,001 drivers are more than the limit of 2,000"),
    ],
    ids=["orders", "drivers"],
)
def test_a_zone_wave_past_a_limit_is_named_and_the_others_go_ahead(
    command, inbox, stops, queue, cause
):
    [order], [driver] = orders(WAVES[2], [1]), sign_ups(WAVES[2], [20_000])
    drop(
        inbox,
        orders=[order | {"order_id": n} for n in range(stops)] + orders(WAVES[2], [4], "south"),
        drivers=[driver | {"driver_id": n} for n in range(queue)]
        + sign_ups(WAVES[2], [9], "south"),
    )
    result = command("run", "--workspace", inbox, "--day", DAY)
    assert result.status == 2 and f"{WAVES[2]}, zone north: {cause}" in result.err
    assert rows(inbox, "SELECT zone FROM dispatched_routes") == [("south",)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--amazon", "nowhere"], "nowhere"),
        (["--amazon", "cut"], "package_data.json"),
        (["--day", "03/02/2026"], "YYYY-MM-DD"),
        (["--day", "2020-01-01"], "outside the calendar"),
        (["--waves", "0"], "--waves"),
        (["--waves", "90000"], "days_ahead"),
        (["--waves", "1", "--day", DAY], "not both"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(command, planned, monkeypatch, arguments, cause):
    monkeypatch.chdir(planned)
    if "cut" in arguments:
        write_sample(planned / "cut")
        packages = next((planned / "cut").rglob("package_data.json"))
        packages.write_bytes(packages.read_bytes()[:5000])
    before = contents(planned), (planned / "dzwp.toml").read_text()
    result = command("run", *arguments)
    assert result.status == 2 and cause in result.err
    assert (contents(planned), (planned / "dzwp.toml").read_text()) == before


def test_help_imports_nothing_heavy():
    heavy = "{'dagster', 'numba', 'numpy', 'polars', 'duckdb', 'pydantic'}"
    script = f"import sys, dzwp_assets.cli; print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_a_workspace_may_have_any_path(tmp_path, command, monkeypatch):
    monkeypatch.setattr(
        "dzwp_assets.defs.runtime.home.user_cache_path", lambda name: tmp_path / "cache"
    )
    root = configure_inbox(tmp_path / "a b%20c?d#e" / "[w]")
    drop(root, orders=orders(WAVES[0], [1]), drivers=sign_ups(WAVES[0], [5]))
    assert command("run", "--workspace", root, "--day", WAVES[0][:10]).status == 0
    assert list((root / "exports").glob("*/manifests/north-d0.html"))
    assert (root / "dagster_home" / "history" / "runs.db").is_file()
    assert {path.name for path in tmp_path.iterdir()} == {"a b%20c?d#e", "cache"}
