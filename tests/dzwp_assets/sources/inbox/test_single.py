from zoneinfo import ZoneInfo

import pytest

from dzwp_assets.sources.inbox.ingest.single_wave import read_wave_tables, refuse_faults
from dzwp_assets.sources.inbox.parse.rows import as_orders, as_sign_ups
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.settings import InboxSettings
from solver import InputError
from tests.dzwp_assets.sources.inbox.clean import ORDERS, cells, workbook

PLAIN_ORDERS = "order_id,lat,lng,size\n01,52.55,13.4,5\nNA,52.56,13.41,6\n"
DRIVERS = "driver_id,capacity,signed_up_at\nc,10,7:30\nb,10,7:05\na,20,7:30\n"


def read(orders, drivers):
    zone = Zone("zone", (52.5, 13.4), (52.5, 13.4))
    rules = Rules(InboxSettings(), ZoneInfo("Europe/Berlin"), (zone,), None)
    refuse_faults(reading := read_wave_tables(orders, drivers, rules))
    return as_orders(reading.rows, None), as_sign_ups(reading.rows)


def test_tables_need_no_wave_zone_or_date_and_ties_go_by_id(box):
    orders, queue = read(box.put("o.csv", PLAIN_ORDERS), box.put("d.dat", DRIVERS))
    assert orders["order_id"].to_list() == ["01", "NA"]
    assert queue["driver_id"].to_list() == ["b", "a", "c"]


def test_one_workbook_may_be_given_for_both(box):
    book = box.put("day.xlsx", workbook(orders=cells(PLAIN_ORDERS), drivers=cells(DRIVERS)))
    assert [table.height for table in read(book, book)] == [2, 3]


@pytest.mark.parametrize(
    ("orders", "drivers", "message"),
    [
        (
            PLAIN_ORDERS.replace(",6", ",-6"),
            DRIVERS + "a,1,8:00\n",
            r"(?s)3 problems.*repeat.*size",
        ),
        (DRIVERS, PLAIN_ORDERS, "o.csv: has no orders"),
        ("", DRIVERS, "o.csv: no header"),
        (ORDERS, DRIVERS, "holds 2 waves, and `dzwp solve` plans one"),
        (PLAIN_ORDERS, DRIVERS.replace("7:", "3/4/26 7:"), "pass --date-order dmy or mdy"),
    ],
    ids=["both files", "files swapped", "empty", "two waves", "flag"],
)
def test_faults_are_raised_together(box, orders, drivers, message):
    with pytest.raises(InputError, match=message):
        read(box.put("o.csv", orders), box.put("d.csv", drivers))


def test_a_missing_file_is_named(box):
    drivers = box.put("d.csv", DRIVERS)
    with pytest.raises(InputError, match=r"gone\.csv: cannot be read"):
        read(box.folder / "gone.csv", drivers)
