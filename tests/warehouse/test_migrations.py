"""Workspaces of every released format open whole. ``formats/write.py`` says what they hold."""

import shutil

import pytest

from dzwp_assets.dispatch.run import publish_workspace
from dzwp_assets.upgrades import open_upgraded
from tests.support import AFTER, BEFORE, WAVES, at, configure, drop, plan, rows, searches, sign_ups
from tests.warehouse.formats.write import (
    ARCHIVES,
    FIRST,
    FOLDER,
    KEYS,
    SECOND,
    every_row,
    plain_rows,
    unpack,
)
from warehouse import FORMAT_VERSION, figures, reports

ROUTES = "SELECT scenario, wave, driver_id, order_ids, pay FROM dispatched_routes ORDER BY ALL"
STATES = "SELECT order_id, state, wave FROM order_states ORDER BY ALL"


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.stem)
def archived(request, tmp_path):
    return unpack(request.param, tmp_path)


@pytest.fixture
def format_1(tmp_path):
    return unpack(ARCHIVES[0], tmp_path) / "live"


def test_every_earlier_format_has_its_archive():
    names = {archive.stem for archive in ARCHIVES}
    assert {f"format-{version}" for version in range(1, FORMAT_VERSION)} <= names


@pytest.mark.parametrize("name", ["simulated", "live"])
def test_every_row_of_every_table_and_view_is_kept(archived, name):
    root = archived / name
    before = every_row(root)
    publish_workspace(open_upgraded(root), anew=True)
    assert every_row(root, before) == before
    assert rows(root, "SELECT version FROM format") == [(FORMAT_VERSION,)]
    stops = "SELECT scenario, wave, driver_id, list(order_id ORDER BY stop) FROM route_stops"
    assert rows(root, f"{stops} GROUP BY ALL ORDER BY ALL") == [r[:4] for r in rows(root, ROUTES)]


def test_the_store_alone_keeps_its_routes_and_takes_a_new_wave(archived):
    root = archived / "simulated"
    before = plain_rows(root, ROUTES)
    (root / "warehouse.duckdb").unlink()
    assert searches(plan(root, [WAVES[2]])) == 2
    assert {wave for _, wave, *_ in before} == set(KEYS)
    assert [route for route in rows(root, ROUTES) if route[1] in KEYS] == before


def test_started_waves_stay_frozen_and_replaced_plans_are_kept(archived):
    root = configure(archived / "live", dispatch={"pay_rate": 9})
    before = plain_rows(root, ROUTES)
    outcome = plan(root, KEYS, AFTER).result
    assert (outcome.searches, outcome.frozen) == (0, 2)
    assert rows(root, ROUTES) == before
    pay = "SELECT scenario, wave, round(sum(pay), 2) FROM dispatched_routes"
    assert rows(root, f"{pay} GROUP BY ALL ORDER BY ALL")[:2] == [
        ("base", FIRST, 3.0),
        ("base", SECOND, 1.8),
    ]
    assert rows(root, "FROM order_states WHERE changed_too_late") == []


@pytest.mark.parametrize("files", ["in the inbox", "archived"])
def test_a_waiting_order_still_waits_and_then_goes_out_once(archived, files):
    root = archived / "live"
    waiting = "north-09-1"
    if (root / "store" / "format-1").exists():
        # Nothing waits in that archive, so go back to when its second wave had not been run.
        (root / "store" / "waves" / "base" / "2026-03-02T0900.parquet").unlink()
        (root / "warehouse.duckdb").unlink()
        waiting = "north-08-3"
    if files == "archived":
        shutil.rmtree(root / "inbox")
        (root / "inbox").mkdir()
    plan(root, KEYS, AFTER, move_on=True)
    assert (waiting, "waiting", SECOND) in rows(root, STATES)
    later = ["2026-03-06T08:00", "2026-03-06T09:00"]
    drop(root, later=[row for wave in later for row in sign_ups(wave, [50])])
    plan(root, later, AFTER)
    states = rows(root, STATES)
    assert (waiting, "planned", later[0]) in states
    visits = "SELECT order_id, 'planned', wave FROM route_stops WHERE scenario = 'base'"
    assert rows(root, f"{visits} ORDER BY ALL") == states


@pytest.mark.parametrize("order_ids", ["unique", "daily"])
@pytest.mark.parametrize("upgraded_at", ["07:00", "08:30"])
def test_an_id_used_again_a_week_later_is_another_order(tmp_path, order_ids, upgraded_at, caplog):
    """Format 1 sent n-0 to n-2 on 2 March. Of their namesakes on the 9th, n-2 did not fit."""
    root = unpack(FOLDER / "reused-ids.zip", tmp_path)
    day, now = "2026-03-09", at(upgraded_at, "2026-03-09")
    open_upgraded(configure(root, inbox={"order_ids": order_ids}), now)
    assert "now have their day in it, as 2026-03-09/n-" in caplog.text
    drop(root, later=sign_ups(f"{day}T10:00", [50]))
    plan(root, [f"{day}T{hour}:00" for hour in ("08", "09", "10")], now)
    dated = f"{day}/" if upgraded_at == "07:00" else ""
    assert rows(root, "SELECT wave, order_id FROM route_stops ORDER BY ALL") == [
        *((FIRST, f"n-{n}") for n in range(3)),
        *((f"{day}T08:00", f"{dated}n-{n}") for n in range(2)),
        (f"{day}T10:00", f"{day}/n-2"),
    ]
    assert {state for _, state, _ in rows(root, STATES)} == {"planned"}


def test_two_orders_that_went_out_with_one_id_keep_their_stops_and_their_pay(tmp_path):
    root = unpack(FOLDER / "reused-ids.zip", tmp_path)
    day = "2026-03-09"
    open_upgraded(root, at("08:30", day))
    owed = "SELECT wave, sum(amount) FROM pay_lines WHERE item != 'mileage' GROUP BY 1 ORDER BY 1"
    planned = "SELECT wave, sum(pay)::DECIMAL(9, 2) FROM dispatched_routes GROUP BY 1 ORDER BY 1"
    assert (before := rows(root, owed)) == rows(root, planned) and len(before) == 2
    drop(root, events=[{"order_id": "n-0", "status": "delivered", "at": at("08:20", day)}])
    plan(root, [f"{day}T08:00"], at("08:30", day), named=False)
    assert rows(root, owed) == before
    states = {("n-0", "delivered", f"{day}T08:00"), (f"{FIRST}/n-0", "planned", FIRST)}
    assert states <= set(rows(root, STATES))


def test_rows_gone_from_waves_that_have_not_started_are_withdrawn(format_1):
    (format_1 / "inbox" / "orders.csv").unlink()
    plan(format_1, KEYS, BEFORE)
    assert [state for _, state, _ in rows(format_1, STATES)] == ["withdrawn"] * 5


@pytest.mark.parametrize("lost", ["one wave", "the store"])
def test_the_old_warehouse_stands_in_for_what_is_lost(format_1, lost):
    before = plain_rows(format_1, ROUTES)
    if lost == "the store":
        shutil.rmtree(format_1 / "store")
    else:
        (format_1 / "store" / "waves" / "base" / "2026-03-02T0800.parquet").write_bytes(b"")
    open_upgraded(format_1)
    assert rows(format_1, ROUTES) == before


def test_an_upgrade_leaves_only_the_new_mark_and_the_files_that_count(archived):
    root = archived / "live"
    leftovers = [root / "cache" / "outlines" / "rows-0.parquet", root / "store" / "warehouse-copy"]
    for path in leftovers:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    workspace = open_upgraded(root)
    store, files = workspace.store, workspace.ledger.column("SELECT file FROM plans")
    assert [mark.name for mark in store.root.glob("format-*")] == [f"format-{FORMAT_VERSION}"]
    assert set(store.root.rglob("*.parquet")) == {store.root / file for file in files}
    assert not any(path.exists() for path in leftovers)


def test_a_route_of_format_1_is_revised_only_when_it_changes(format_1):
    [(_, _, driver_id, [first, *_], _), (*_, [other, *_], _), *_] = plain_rows(format_1, ROUTES)
    told = [(first, "cancelled"), (other, "delivered")]
    drop(format_1, events=[{"order_id": i, "status": s, "at": at("08:05")} for i, s in told])
    plan(format_1, KEYS, AFTER)
    assert rows(format_1, "SELECT driver_id, revision FROM route_changes") == [(driver_id, 2)]


def test_what_is_now_read_otherwise_neither_sends_an_order_again_nor_changes_its_pay(format_1):
    before, path = plain_rows(format_1, ROUTES), format_1 / "inbox" / "orders.csv"
    header, first, second, *rest = path.read_text().splitlines()
    # As if the cells had always shown this, and format 1 had not seen it.
    padded = [f"{header},status,weight", f"00{first},new,1", f"{second},cancelled,1"]
    path.write_text("\n".join([*padded, *(f"{row},new,1" for row in rest), ""]))
    later = "2026-03-06T08:00"
    drop(format_1, later=sign_ups(later, [50]))
    for max_km in 98, 99:  # so that the file is read twice
        plan(configure(format_1, inbox={"max_km": max_km}), [later], AFTER)
        assert rows(format_1, ROUTES) == before
    assert rows(format_1, "SELECT order_id FROM order_states WHERE changed_too_late") == [
        ("north-08-1",)
    ]


def test_a_program_draws_from_an_older_warehouse_without_upgrading_it(format_1):
    zone_wave = reports.read_zone_wave(workspace=format_1)
    assert figures.routes_figure(zone_wave).axes and figures.frontier_figure(zone_wave).axes
    assert len(reports.horizon_table(workspace=format_1))
    assert (format_1 / "store" / "format-1").exists()
