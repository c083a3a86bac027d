"""What the ledger makes of files that come, change and go."""

import os

import pytest

from dzwp_assets.dispatch.record import receive
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from tests.dzwp_assets.sources.inbox.clean import (
    ORDERS,
    SIGN_UPS,
    all_orders,
    everything,
    latest_entries,
)
from tests.support import BEFORE

NEXT_DAY = ORDERS.replace("03-24", "03-25")
HEADER = "order_id,wave,lat,lng,size,status\n"


def received(box, **settings):
    workspace = box.workspace(**settings)
    receive(workspace, BEFORE)
    return LedgerSource(workspace.ledger, workspace.settings)


def statuses(source):
    return dict(latest_entries(source).filter(kind="order")["id", "status"].rows())


def row(id_, status="", day=24, size=1):
    return f"{id_},2026-03-{day} 08:00,52.55,13.4,{size},{status}\n"


def spoil_unseen(path):
    """Change the content but not the size or time, so that only parsing it again would tell."""
    status = path.stat()
    path.write_bytes(b"\0" * status.st_size)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_old_files_are_not_parsed_again_when_a_new_one_lands(box, expected):
    old = box.put("orders.csv", ORDERS)
    received(box)
    spoil_unseen(old)
    box.put("drivers.csv", SIGN_UPS)
    assert everything(received(box)) == expected


def test_each_version_is_kept_once(box):
    for size in 12, 12, 120:
        box.put("t.csv", ORDERS.replace(",12,", f",{size},"))
        latest = latest_entries(received(box))
    assert latest["id", "size", "entry"].rows() == [
        ("007", 120, 3),
        ("NA", 7.5, 1),
        ("A-3", 1250, 2),
    ]


def test_a_repeat_in_a_new_file_is_rejected_until_the_first_is_gone(box):
    first = box.put("b.csv", ORDERS)
    received(box)
    box.put("a.csv", NEXT_DAY.replace("007", "x").replace("NA", "y"))
    assert received(box).faults() == [
        "a.csv, row 4 (order 'A-3'): order_id is repeated in b.csv, row 4"
    ]
    first.unlink()
    source = received(box)
    assert source.faults() == []
    assert all_orders(source).filter(id="A-3")["wave"].item() == "2026-03-25T09:00"


def test_cancelled_and_skipped_orders_are_recorded_and_not_dispatched(box):
    rows = row("a", "new"), row("b", "Canceled by shop"), row("c", "On Hold"), "d,,,,,cancelled\n"
    box.put("t.csv", HEADER + "".join(rows))
    source = received(box, skip_statuses=["on hold"])
    assert statuses(source) == {
        "a": "accepted",
        "b": "cancelled",
        "c": "withdrawn",
        "d": "cancelled",
    }
    assert all_orders(source)["id"].to_list() == ["a"] and source.faults() == []
    (box.folder / "t.csv").unlink()
    assert statuses(received(box))["b"] == "cancelled"


def test_a_cancellation_in_a_file_of_its_own_outlasts_edits_and_archiving(box):
    box.put("orders.csv", HEADER + row("a") + row("b"))
    received(box)
    later = box.put("later.csv", HEADER + row("a", "cancelled"))
    assert statuses(received(box)) == {"a": "cancelled", "b": "accepted"}
    later.unlink()
    received(box)
    box.put("orders.csv", HEADER + row("a") + row("b", size=2))
    source = received(box)
    assert statuses(source) == {"a": "cancelled", "b": "accepted"} and source.faults() == []


def test_an_order_whose_own_row_is_no_longer_cancelled_goes_again(box):
    for status, expected in ("cancelled", "cancelled"), ("new", "accepted"):
        box.put("t.csv", HEADER + row("a", status))
        assert statuses(received(box)) == {"a": expected}


def test_what_a_file_does_not_use_is_said_once(box, caplog):
    box.put("t.csv", HEADER.replace("status", "colour") + row("a", "red"))
    received(box)
    box.put("drivers.csv", SIGN_UPS)
    received(box)
    assert caplog.messages == ["t.csv: columns not used: 'colour'"]


def test_daily_numbers_are_told_apart_by_their_day(box):
    box.put("t.csv", HEADER + row(17) + row(17, day=25))
    assert len(box.open().faults()) == 2
    source = box.open(order_ids="daily")
    assert statuses(source) == {"2026-03-24/17": "accepted", "2026-03-25/17": "accepted"}


@pytest.mark.parametrize("settings", [("unique", "daily"), ("daily", "unique")])
def test_another_way_of_numbering_makes_no_second_order_of_a_known_one(box, settings):
    box.put("t.csv", HEADER + row(17))
    before, after = (statuses(received(box, order_ids=way)) for way in settings)
    assert before == after and list(after.values()) == ["accepted"]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (("size", "size (kg)"), ("size", "size (l)"), "must be of one kind"),
        (("status", "pay_inr"), ("status", "pay_usd"), "two currencies"),
    ],
)
def test_a_file_in_a_unit_that_clashes_is_refused_and_the_first_goes_on(box, first, second, cause):
    old = box.put("a.csv", HEADER.replace(*first) + row("a", 5))
    received(box)
    box.put("b.csv", HEADER.replace(*second) + row("b", 5))
    received(box)
    box.put("a.csv", HEADER.replace(*first) + row("a", 5, size=20))
    source = received(box)
    [fault] = source.faults()
    assert fault.startswith("b.csv is refused") and cause in fault
    assert statuses(source) == {"a": "accepted", "b": "rejected"}
    old.unlink()
    assert statuses(received(box))["b"] == "accepted"
