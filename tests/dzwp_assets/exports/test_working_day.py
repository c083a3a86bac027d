"""A day through the commands: pages that follow the plan, and customers who stay private."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from dzwp_assets.defs.jobs import dispatch
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import exports_are_stale, refresh_exports
from dzwp_assets.workspace import Workspace
from tests.browser import CHROMIUM, new_page
from tests.support import (
    at,
    configure,
    configure_inbox,
    drop,
    holders,
    orders,
    plan,
    rows,
    sign_ups,
)

TODAY = datetime.now(UTC).date()
PAST, COMING = str(TODAY - timedelta(2)), str(TODAY + timedelta(2))
HOSTILE = '"><img src=x onerror=alert(1)> ' + "long" * 30


def customers(day, tag):
    return [
        order
        | {
            "address": f"{n} {tag}street",
            "name": f"{tag}name{n}",
            "phone": f"+49 (0)30 555{len(tag)}0{n}" if n else "javascript:call()",
            "notes": f"{tag}note{n} {HOSTILE}",
            "window": "08:00-09:30",
            "colour": "red",
        }
        for n, order in enumerate(orders(f"{day}T08:00", [1.11, 2.22, 3.33, 2.34], prefix=tag))
    ]


@pytest.fixture(scope="module")
def _days(tmp_path_factory):
    root = configure_inbox(tmp_path_factory.mktemp("days"), dispatch={"currency": "EUR"})
    drop(root, past=customers(PAST, "old"), coming=customers(COMING, "fresh"))
    drop(root, drivers=[d for day in (PAST, COMING) for d in sign_ups(f"{day}T08:00", [5, 5, 5])])
    workspace = Workspace.open(root)
    plan(root, [f"{PAST}T08:00"], datetime.now(UTC))
    dispatch(Run(workspace, [workspace.settings.calendar.wave(f"{COMING}T08:00")]))
    return root


@pytest.fixture
def days(_days, tmp_path):
    return shutil.copytree(_days, tmp_path / "days")


def pages(root, day):
    return {p.stem: p.read_text() for p in (root / "exports" / day / "manifests").glob("*.html")}


def test_a_driver_sees_only_their_own_customers_and_no_other_export_or_log_has_any(_days):
    sql = "SELECT driver_id, order_id FROM route_stops WHERE order_id LIKE 'fresh%'"
    for driver_id, order_id in rows(_days, sql):
        for detail in f"freshname{order_id[-1]}", f"freshnote{order_id[-1]}":
            shown = {f for f in holders(_days, detail) if f.startswith(("exports", "dagster"))}
            assert shown == {f"exports/{COMING}/manifests/{driver_id}.html"}


def test_the_report_says_what_its_own_days_tables_left_unused(_days):
    report = (_days / "exports" / COMING / "report.html").read_text()
    assert "coming.csv: columns not used: &#39;colour&#39;" in report and "past.csv" not in report


def test_an_event_by_hand_rewrites_its_days_exports_and_no_others(days, command, set_clock):
    stamps = {p: p.stat().st_mtime_ns for p in (days / "exports" / PAST).rglob("*")}
    event = "event", "no_show", "north-d0", "--workspace", days
    assert "at 'soon' is not a date" in command(*event, "--at", "soon").err
    set_clock(at("08:06", COMING))
    done = command(*event, "--at", "08:05")
    assert done.status == 0 and "a new route for north-d2" in done.out
    assert pages(days, COMING).keys() == {"north-d1", "north-d2"}
    assert "Revision 2" in pages(days, COMING)["north-d2"]
    assert "Revision 1" in pages(days, COMING)["north-d1"]
    report = (days / "exports" / COMING / "report.html").read_text()
    assert re.search("Needs you now.*revision 2.*north-d2.*Orders sent out", report, re.DOTALL)
    assert stamps and stamps == {p: p.stat().st_mtime_ns for p in stamps}


def test_exports_that_a_run_did_not_get_to_are_noticed_and_made_good(days):
    workspace, now = Workspace.open(days), datetime.now(UTC)
    assert not exports_are_stale(workspace, now) and refresh_exports(workspace, [], now) == []
    drop(days, coming=[o | {"address": "Moved 1"} for o in customers(COMING, "fresh")])
    plan(days, [f"{COMING}T08:00"], now)
    assert exports_are_stale(workspace, now)
    assert list(map(str, refresh_exports(workspace, [], now))) == [COMING]
    has_moved = {id_: "Moved 1" in page for id_, page in pages(days, COMING).items()}
    assert has_moved == {"north-d0": True, "north-d1": True, "north-d2": False}  # d2 is not called


def test_erasing_leaves_no_trace_of_earlier_days_and_names_the_users_own_files(days, command):
    erase = "erase", "--before", "today", "--workspace", days
    said = command(*erase).out
    assert "Erased the details of 4 orders" in said and "past.csv: --inbox deletes it" in said
    configure(days, inbox={"max_km": 99})  # so that the file is read again
    plan(days, [f"{COMING}T08:00"], datetime.now(UTC))
    assert holders(days, "oldname") | holders(days, "oldstreet") == {"inbox/past.csv"}
    assert rows(days, "SELECT day::TEXT, count(name) FROM customers GROUP BY 1 ORDER BY 1") == [
        (PAST, 0),
        (COMING, 4),
    ]
    assert command(*erase, "--inbox").status == 0 and holders(days, "oldname") == set()
    assert len(pages(days, PAST)) == 3 and "freshname" in pages(days, COMING)["north-d0"]
    assert command("erase", "--before", "tomorrow", "--workspace", days).status == 2


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_a_driver_can_work_from_their_pages_on_a_phone_or_a_desktop(_days):
    [(driver_id,)] = rows(_days, "SELECT driver_id FROM route_stops WHERE order_id = 'fresh-0'")
    folder = _days / "exports" / COMING
    with new_page(offline=True) as page:
        for width in 390, 1280:
            page.set_viewport_size({"width": width, "height": 800})
            page.goto((folder / "manifests" / f"{driver_id}.html").as_uri(), timeout=120_000)
            for summary in page.locator("summary").all():
                summary.click()
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            stop = page.locator("li.stop", has_text="freshname0")
            assert HOSTILE in stop.inner_text() and "08:00\u201309:30" in stop.inner_text()
            assert (
                page.locator("img").count() == 0
                and stop.get_by_text("Call", exact=True).count() == 0
            )
            links = page.locator("a").evaluate_all("all => all.map(a => [a.href, a.offsetHeight])")
            target = (
                r"tel:\+493055550\d|https://www.google.com/maps/dir/\?api=1&destination=[\d.,]+"
            )
            assert all(re.fullmatch(target, href) and height >= 44 for href, height in links)
            assert any(href.startswith("tel:") for href, _ in links)

            page.goto((folder / "pay" / f"{driver_id}.html").as_uri())
            total = page.locator("tfoot td").last
            assert total.bounding_box()["x"] + total.bounding_box()["width"] <= width
            amounts = page.locator("tbody td:last-child").all_inner_texts()
            assert total.inner_text() == f"{sum(map(Decimal, amounts))}\u00a0EUR"
