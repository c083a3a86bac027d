"""What the pages say once a morning has not gone to plan."""

import re
import shutil
from datetime import timedelta

import polars as pl
import pytest

from dzwp_assets.dispatch.decisions import close_pay
from dzwp_assets.exports.drivers.manifests import manifest_pages
from dzwp_assets.exports.files.refresh import exports_are_stale, refresh_exports
from dzwp_assets.workspace import Workspace
from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, TODAY, happen, of_driver, of_order, told
from tests.dzwp_assets.exports.test_currencies import day_of
from tests.dzwp_assets.exports.test_report import text_of
from tests.support import DAY, at, configure_inbox, drop, orders, plan, rows, sign_ups
from warehouse.sql.queries import reading

ORDERS = [o | {"address": f"Old {n}"} for n, o in enumerate(orders(EIGHT, [5, 1, 1], prefix="o"))]


@pytest.fixture(scope="module")
def _morning(tmp_path_factory):
    root = configure_inbox(tmp_path_factory.mktemp("morning"), dispatch={"profile": "bicycle"})
    ann, bob = sign_ups(EIGHT, [5, 2])
    drivers = [
        ann | {"driver_id": "ann"},
        bob | {"driver_id": "bob", "available_from": "08:11"},
        sign_ups(NINE, [9])[0] | {"driver_id": "cy"},
    ]
    drop(root, orders=ORDERS, drivers=drivers)
    plan(root, TODAY)
    return root


@pytest.fixture
def morning(_morning, tmp_path):
    """ann has o-0 at 08:00, bob has o-1 and o-2 from 08:11, and cy is free at 09:00."""
    return shutil.copytree(_morning, tmp_path / "morning")


def exported(root, clock):
    refresh_exports(Workspace.open(root), [], at(clock))
    return root / "exports" / DAY


def test_a_page_begins_with_the_time_to_leave_and_navigates_by_bicycle(morning):
    page = exported(morning, "07:00") / "manifests" / "bob.html"
    assert text_of(page).startswith("Leave at 08:11 ")
    assert page.read_text().count("travelmode=bicycling") == page.read_text().count(">Navigate<")


def test_a_page_names_the_ferry_on_the_way_to_a_stop(morning):
    crossing = {"to_order": "o-0", "path": [[13.4, 52.55]], "ferry": "Lady Ann", "ferry_km": 5.0}
    crossing["profile"] = "bicycle"
    with reading(morning / "warehouse.duckdb") as connection:
        day = day_of(connection, morning)
        legs = [day.table("legs"), pl.DataFrame([crossing])]
        day.legs["north", EIGHT] = pl.concat(legs, how="diagonal")
        pages = manifest_pages(day)
    assert re.search(rb"ferry: <bdi>Lady Ann.* 5\.0 km on board", pages["manifests/ann.html"])
    assert b"ferry" not in pages["manifests/bob.html"]


@pytest.mark.parametrize(("clock", "is_loaded"), [("07:30", False), ("08:01", True)])
def test_a_route_whose_last_stop_is_cancelled_says_not_to_deliver(morning, clock, is_loaded):
    drop(morning, orders=ORDERS[:1])
    plan(morning, TODAY, at("07:00"))
    happen(morning, clock, of_order("o-0", "cancelled", clock))
    folder = exported(morning, clock)
    text = text_of(folder / "manifests" / "ann.html")
    assert text.startswith("No stops left") and "do not deliver : o-0" in text
    assert bool(re.search(r"Bring back to the depot by 08:0\d : o-0", text)) == is_loaded
    assert 'href="manifests/ann.html"' in (folder / "report.html").read_text()


def test_a_failed_parcel_is_due_back_when_its_retry_expects_it_and_counts_once(morning):
    happen(morning, "08:06", of_order("o-0", "failed", "08:05"))
    folder = exported(morning, "08:06")
    [(back,)] = rows(morning, "SELECT retry_from FROM orders WHERE retry_from IS NOT NULL")
    by = back + timedelta(hours=1, seconds=30)
    assert f"depot by {by:%H:%M} : o-0 (failed)" in text_of(folder / "manifests" / "ann.html")
    report = text_of(folder / "report.html")
    assert "Orders sent out 3 on 3 routes by 3 drivers; 1 went out more than once" in report
    assert "All 3 3" in report and re.search(r"cy Leaves 09:00, north : o-0", report)


def test_a_corrected_address_and_its_link_change_together_in_a_new_revision(morning):
    moved = ORDERS[0] | {"address": "New 7", "lat": 52.56, "lng": 13.41}
    for clock, row in ("08:01", moved), ("08:02", moved | {"size": "big"}):
        drop(morning, orders=[row, *ORDERS[1:]])
        plan(morning, TODAY, at(clock))
        page = (exported(morning, clock) / "manifests" / "ann.html").read_text()
        assert "New 7" in page and "destination=52.560000,13.410000" in page
        assert "This stop has moved" in page and "Revision 1" not in page


def test_a_changed_route_stays_in_the_report_when_another_changes(morning):
    happen(morning, "08:01", of_order("o-1", "cancelled", "08:01"))
    happen(morning, "08:02", of_driver("ann", "no_show", "08:02"))
    report = text_of(exported(morning, "08:02") / "report.html")
    assert "Changed route: bob" in report and "No route any more: ann" in report


def test_a_day_whose_waves_have_started_no_longer_says_that_it_may_change(morning):
    statement = exported(morning, "07:00") / "pay" / "ann.html"
    assert "may still change" in statement.read_text()
    assert exports_are_stale(Workspace.open(morning), at("12:00"))
    for page in exported(morning, "12:00").rglob("*.html"):
        assert "may still" not in page.read_text()


def test_notices_about_orders_stay_until_they_are_dealt_with(morning):
    far = orders("2062-03-02T08:00", [1], prefix="far")
    drop(morning, orders=ORDERS[:2] + far)
    plan(morning, TODAY, at("07:00"))
    drop(morning, orders=[ORDERS[0] | {"size": 4}, ORDERS[1], *far])
    plan(morning, TODAY, at("08:01"))
    later = at("08:00") + timedelta(30)
    ahead, removed, late = told(morning, later)
    assert "far-0 on 2062-03-02" in ahead and "(o-2)" in removed and "too late" in late
    close_pay(Workspace.open(morning).ledger, at("08:00").date(), later.date(), later)
    plan(morning, TODAY, later)
    assert told(morning, later) == [ahead]
