"""A dispatcher's commands through a day and its payroll, with the mistakes that people make."""

import re
import shutil
import stat
from datetime import timedelta
from decimal import Decimal

import polars as pl
import pytest

from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, TODAY, owed, routes, state
from tests.support import (
    DAY,
    WAVES,
    at,
    configure,
    configure_inbox,
    contents,
    drop,
    holders,
    orders,
    plan,
    rows,
    sign_ups,
)

NEXT_DAY = WAVES[3][:10]


@pytest.fixture(scope="module")
def _morning(tmp_path_factory):
    root = configure_inbox(tmp_path_factory.mktemp("morning"), dispatch={"pay_rate": 2})
    drop(root, orders=orders(EIGHT, [1] * 4), drivers=sign_ups(EIGHT, [2, 2, 2]))
    plan(root, TODAY)
    return root


@pytest.fixture
def root(_morning, tmp_path):
    return shutil.copytree(_morning, tmp_path / "morning")


@pytest.fixture
def dzwp(root, command, set_clock):
    """``dzwp(moment, ...)`` runs a command in the workspace at that moment."""

    def run(moment, *arguments):
        set_clock(moment)
        return command(*arguments, "--workspace", root)

    return run


def entry_in(result):
    assert result.status == 0, result.err
    return int(re.search(r"entry (\d+)", result.out)[1])


def test_an_event_prints_its_entry_which_undo_takes_and_where_tells_it_all(root, dzwp):
    order = routes(root)["north-d0"][0]
    entry = entry_in(dzwp(at("08:10"), "event", "cancelled", order, "--at", "08:05"))
    assert rows(root, "SELECT entry FROM events") == [(entry,)]
    again = dzwp(at("08:11"), "event", "cancelled", order, "--at", "08:05")
    assert entry_in(again) == entry and "already" in again.out
    undone = dzwp(at("08:12"), "undo", entry, "--reason", "wrong order")
    assert "a changed route for north-d0" in undone.out and state(root, order)[0] == "planned"
    assert order in (root / "exports" / DAY / "manifests" / "north-d0.html").read_text()
    assert dzwp(at("08:12"), "undo", entry).status == 2

    history = dzwp(at("08:13"), "where", order).out.partition("History:")[2]
    steps = "received", "revision 1: stop 1", "cancelled at", "revision 2: off", "wrong order"
    assert re.search(".*".join([*steps, "revision 3: stop 1"]), history, re.DOTALL)
    assert entry_in(dzwp(at("08:14"), "event", "cancelled", order, "--at", "08:05")) > entry + 1
    assert state(root, order)[0] == "cancelled"


@pytest.mark.parametrize(
    ("now", "typed", "meant"),
    [
        (at("00:12", NEXT_DAY), "23:55", at("23:55")),
        (at("00:12", NEXT_DAY), "00:05", at("00:05", NEXT_DAY)),
        (at("09:00"), "9:02 am", at("09:02")),
    ],
)
def test_a_bare_time_is_the_latest_such_time_that_has_passed(root, dzwp, now, typed, meant):
    assert dzwp(now, "event", "failed", "north-08-0", "--at", typed).status == 0
    assert rows(root, 'SELECT "at" FROM events') == [(meant,)]


def test_a_bare_wave_is_the_one_that_the_driver_signed_up_for(root, dzwp):
    event = "event", "no_show", "north-d0", "--wave", "08:00", "--at", "08:05"
    assert dzwp(at("00:12", NEXT_DAY), *event).status == 0
    assert rows(root, 'SELECT wave, "at", problem FROM events') == [(EIGHT, at("08:05"), None)]


def test_an_event_that_is_dated_ahead_is_refused_and_leaves_no_entry(root, dzwp):
    refused = dzwp(at("08:10"), "event", "no_show", "north-d0", "--at", "2027-03-02 08:05")
    assert refused.status == 2 and "more than 5 minutes after" in refused.err
    plan(root, TODAY, at("08:11"))
    assert rows(root, "FROM record WHERE kind = 'event'") == []


def test_a_wrong_id_gets_a_notice_that_can_be_dismissed(root, dzwp):
    told = dzwp(at("08:10"), "event", "delivered", "nort-08-0")
    assert "no such order has been received" in told.out
    report = root / "exports" / DAY / "report.html"
    assert "no such order" in report.read_text()
    assert "no such order" not in dzwp(at("08:11"), "dismiss", entry_in(told)).out
    assert "no such order" not in report.read_text()


def test_a_closed_statement_stays_and_the_next_one_has_the_correction(root, dzwp):
    def sheets(day):
        book = pl.read_excel(root / "exports" / day / "pay.xlsx", sheet_id=0)
        return {name: sheet.rows() for name, sheet in book.items()}

    morning = at("07:00", NEXT_DAY)
    assert "for 2 drivers" in dzwp(morning, "pay", "close", "--through", "yesterday").out
    assert "already" in dzwp(morning, "pay", "close", "--through", DAY).out
    closed, lost = sheets(DAY), owed(root)["north-d0"]
    told = dzwp(morning, "event", "no_show", "north-d0", "--wave", EIGHT, "--at", f"{DAY} 08:05")
    assert f"north-d0 gets a correction of -{lost}" in told.out
    adjust = "pay", "adjust", "north-d0", "-1.25", "--reason", "a <lost> bag"
    assert "is the same" not in dzwp(morning, *adjust).out
    twice = dzwp(morning, *adjust)
    assert "is the same" in twice.out and dzwp(morning, "undo", entry_in(twice)).status == 0

    assert sheets(DAY) == closed
    assert "are final" in (root / "exports" / DAY / "pay" / "north-d0.html").read_text()
    statement = (root / "exports" / NEXT_DAY / "pay" / "north-d0.html").read_text()
    assert f"of {DAY}: was planned, is now not paid" in statement
    assert "a &lt;lost&gt; bag" in statement and str(-lost - Decimal("1.25")) in statement
    both = dzwp(morning, "export", "--from", DAY, "--to", NEXT_DAY, "--only", "pay")
    assert f"{owed(root)['north-d1'] - Decimal('1.25')} owed" in both.out


@pytest.mark.parametrize("ahead", [timedelta(1), timedelta(365)], ids=["a day", "a year"])
def test_after_a_run_with_the_clock_ahead_runs_refuse_until_it_is_reset(root, dzwp, ahead):
    drop(
        root,
        nine=orders(NINE, [1]),
        more=sign_ups(NINE, [5]),
        next=orders(WAVES[3], [1], prefix="t"),
    )
    drop(root, later=sign_ups(WAVES[3], [5]))
    wrong = at("08:30") + ahead
    plan(root, [*WAVES, f"{wrong.date()}T10:00"], wrong, move_on=True)
    assert rows(root, "FROM zone_waves WHERE wave = ? AND status = 'missed'", WAVES[3])
    for arguments in ["run"], ["event", "delivered", "north-08-0"]:
        refused = dzwp(at("08:31"), *arguments)
        assert refused.status == 2 and "clock" in refused.err and "--reset-clock" in refused.err

    before = routes(root)
    assert dzwp(at("08:32"), "run", "--reset-clock").status == 0
    assert routes(root) == before and rows(root, "FROM zone_waves WHERE status = 'missed'") == []
    assert state(root, "north-09-0")[:2] == ("planned", NINE)
    assert state(root, "t-0")[:2] == ("planned", WAVES[3])
    assert rows(root, "FROM zone_waves WHERE day > '2026-04-01'") == []


@pytest.mark.parametrize("name", ["backup.tar.gz", "backup.zip"])
def test_a_backup_restores_every_row(root, dzwp, command, tmp_path, name):
    dzwp(at("08:10"), "event", "no_show", "north-d0")
    for _ in range(2):
        assert dzwp(at("08:11"), "backup", tmp_path / name).status == 0
    assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600
    shutil.unpack_archive(tmp_path / name, restored := tmp_path / "restored")
    assert command("rebuild", "--workspace", restored).status == 0
    plan(restored, TODAY, at("08:12"))
    assert contents(restored) == contents(root)
    for table in "pay_lines", "record", "order_states", "route_changes":
        assert rows(restored, sql := f"FROM {table} ORDER BY ALL") == rows(root, sql)


@pytest.mark.parametrize("target", ["dzwp.toml", "inbox/backup.tar.gz", "store", "exports"])
def test_a_backup_overwrites_nothing_else(root, dzwp, target):
    (root / "exports").mkdir()
    before = (root / "dzwp.toml").read_text()
    assert dzwp(at("08:11"), "backup", root / target).status == 2
    assert (root / "dzwp.toml").read_text() == before


def test_erasing_reaches_shifted_rows_blanked_details_and_snapshots(root, dzwp):
    shifted, blanked = "+49 30 5550144", "+49 30 5550177"
    own = [order | {"phone": ""} for order in orders(EIGHT, [1] * 4)]
    bad = orders(EIGHT, [shifted], prefix="bad")
    drop(root, orders=[own[0] | {"phone": blanked}, *own[1:]], bad=bad)
    assert shifted in dzwp(at("07:00"), "run").err
    assert not any(file.startswith("dagster_home") for file in holders(root, shifted))
    assert any(file.startswith("store/snapshots") for file in holders(root, blanked))
    drop(root, orders=own)
    plan(root, TODAY, at("07:10"))
    assert rows(root, "SELECT phone FROM customers") == [(None,)]

    morning = at("07:00", NEXT_DAY)
    said = dzwp(morning, "erase", "--before", "today").out
    assert "1 bad row" in said and "bad.csv" in said
    plan(configure(root, inbox={"max_km": 99}), [], morning)  # so that the file is read again
    assert holders(root, shifted) | holders(root, blanked) == {"inbox/bad.csv"}
    assert rows(root, "SELECT state, reason FROM order_states WHERE order_id = 'bad-0'") == [
        ("rejected", "size '…' is not a number")
    ]


def test_a_new_workspace_is_private_and_a_rewrite_keeps_a_mode(tmp_path, command):
    def mode(path):
        return stat.S_IMODE(path.stat().st_mode)

    root = tmp_path / "new"
    assert command("init", "--workspace", root).status == 0
    configure(root, search={"effort": 0.01})
    assert command("run", "--waves", 1, "--workspace", root).status == 0
    [report] = root.glob("exports/*/report.html")
    kept = root / "warehouse.duckdb", report
    assert mode(root) == 0o700
    assert {mode(path) for path in (*kept, root / "store" / "ledger.sqlite")} == {0o600}

    for path in kept:
        path.chmod(0o640)
    (root / "example-no-show.csv").rename(root / "inbox" / "example-no-show.csv")
    before = report.read_text()
    done = command("run", "--waves", 1, "--workspace", root)
    assert done.status == 0 and "no route for driver-01" in done.out
    assert report.read_text() != before and {mode(path) for path in kept} == {0o640}


def test_a_move_shows_its_effect_and_names_the_limit_that_it_breaks(root, dzwp):
    was = routes(root)
    order = was["north-d0"][0]
    refused = dzwp(at("07:00"), "move", order, "--to", "north-d1")
    assert refused.status == 2 and "capacity: driver 'north-d1' carries 3" in refused.err
    tried = dzwp(at("07:00"), "move", order, "--to", "north-d2", "--dry-run")
    assert tried.status == 0 and routes(root) == was
    assert re.search(r"cost [\d.]+ -> [\d.]+, inequity \(cv\) 0.000 -> 0\.\d+", tried.out)
    assert re.search(r"north-d2: no route -> 1 stop, .* pay [\d.]+", tried.out)
    entry = entry_in(dzwp(at("07:00"), "move", order, "--to", "north-d2", "--reason", "she asked"))
    assert routes(root)["north-d2"] == [order]
    assert dzwp(at("07:00"), "move", order, "--to", "north-d2").status == 2  # a double tap
    assert "(she asked)" in dzwp(at("07:01"), "where", order).out
    assert dzwp(at("07:02"), "undo", entry).status == 0 and routes(root) == was


def test_a_budget_is_chosen_by_a_bare_time_until_the_wave_is_locked(root, dzwp):
    choice = "choose", "--wave", "08:00", "--budget", "7"
    assert "say which zone" in dzwp(at("07:00"), *choice).err
    assert entry_in(dzwp(at("07:00"), *choice, "--zone", "north"))
    assert rows(root, "SELECT budget FROM equity_reports WHERE dispatched") == [(0.07,)]
    assert "is locked" in dzwp(at("08:00"), *choice, "--zone", "north").err


def test_a_breakdown_says_who_fetches_the_parcels_where_and_both_pages_show_it(root, dzwp):
    result = dzwp(at("08:02"), "event", "withdrawn", "north-d0", "--place", "52.56,13.41")
    assert "north-d2 fetches the parcels from north-d0, at 52.56000, 13.41000" in result.out
    giver, taker = ((root / f"exports/{DAY}/manifests/north-d{n}.html").read_text() for n in (0, 2))
    assert "meets you" in giver and "Hand-over" in taker and "52.56000, 13.41000" in taker
