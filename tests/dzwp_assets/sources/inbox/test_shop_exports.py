"""Line items, orders that are over, pick-ups, and hints for the columns that a table lacks."""

import pytest

from tests.dzwp_assets.sources.inbox.clean import all_orders, latest_entries
from tests.dzwp_assets.sources.inbox.one_file import faults, table_of

HEAD, PLACE = "order_id,wave,lat,lng,size", "2026-03-24 08:00,52.56,13.4"
ITEMS = f"{HEAD},pay,order_item_id\n"
LINES = "".join(f"o1,{PLACE},4,2.50,{n}\n" for n in (1, 2, 3))


def orders_of(source, *columns):
    return all_orders(source).select("id", *columns).rows()


def notes_of(source):
    return "\n".join(note for file in source.files for note in file["notes"])


def test_line_items_are_added_up_and_the_notes_say_so(box):
    source = box.read(f"{ITEMS}{LINES}o2,{PLACE},1,1,1\n")
    assert orders_of(source, "size", "pay") == [("o1", 12, 7.5), ("o2", 1, 1)]
    assert source.faults() == []
    assert "3 rows are 1 order, with the sum of 'size' and of 'pay'" in notes_of(source)


def test_later_lines_may_leave_the_orders_cells_blank(box):
    text = (
        "Name,wave,lat,lng,Lineitem quantity,Lineitem name,Financial Status,Total weight,tip\n"
        f"#1,{PLACE},1,Rye,paid,5,2\n#1,,,,3,Oat,,5,\n#2,{PLACE},1,Rye,refunded,1,\n#2,,,,1,Oat,,,\n"
    )
    source = box.read(
        text, columns={"order_id": "Name", "size": "Lineitem quantity", "weight": "Total weight"}
    )
    assert orders_of(source, "size", "weight", "tip") == [("#1", 4, 5, 2)]
    assert source.faults() == []


def test_a_cancelled_line_does_not_count(box):
    text = f"{HEAD},sku,status\na,{PLACE},1,x,cancelled\na,{PLACE},2,y,\na,{PLACE},4,z,open\n"
    assert orders_of(box.read(text), "size") == [("a", 6)]


@pytest.mark.parametrize(
    ("first", "second", "status"),
    [("x,open", ",cancelled", "cancelled"), ("x,cancelled", "y,delivered", "withdrawn")],
)
def test_what_the_lines_make_of_the_whole_order(box, first, second, status):
    source = box.read(f"{HEAD},sku,status\na,{PLACE},1,{first}\na,{PLACE},2,{second}\n")
    assert latest_entries(source).select("status", "size").rows() == [(status, 2)]


@pytest.mark.parametrize("again", [LINES, ITEMS + LINES])
def test_a_file_that_is_joined_twice_is_a_repeat(box, again):
    source = box.read(ITEMS + LINES + again)
    assert orders_of(source, "size") == [("o1", 12)]
    assert ["order_id is repeated" in fault for fault in source.faults()] == [True]


def test_lines_in_two_files_are_not_added_up(box):
    box.put("other.csv", f"{ITEMS}o1,{PLACE},1,1,4\n")
    source = box.read(ITEMS + LINES)
    assert orders_of(source) == [] and len(source.faults()) == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"o1,{PLACE},big,1,4", "in its line item of row 5, size 'big' is not a number"),
        (f"o1,{PLACE}1,1,1,4", "order_id is repeated in row 5, with another lng"),
    ],
)
def test_one_bad_line_rejects_the_whole_order(box, line, cause):
    source = box.read(f"{ITEMS}{LINES}{line}\n")
    assert orders_of(source) == [] and source.faults() == [f"t.csv, row 2 (order 'o1'): {cause}"]


def test_daily_numbers_are_added_up_within_their_day(box):
    text = ITEMS + LINES + LINES.replace("03-24", "03-25").replace(",4,", ",1,")
    sizes = orders_of(box.read(text, order_ids="daily"), "size")
    assert sizes == [("2026-03-24/o1", 12), ("2026-03-25/o1", 3)]


@pytest.mark.parametrize(
    ("column", "out", "going"),
    [
        (
            "Order Status",
            ["refunded", "Delivered", "wc-completed", "VOIDED", "Delivered to neighbour"],
            [
                "processing",
                "partially refunded",
                "not delivered",
                "out for delivery",
                "undelivered",
            ],
        ),
        ("Financial Status", ["refunded", "voided"], ["paid", "completed", "partially_refunded"]),
        ("Fulfillment Status", ["fulfilled"], ["unfulfilled", "partial", ""]),
        ("Cancelled at", ["2026-03-23 10:00:00 +0100", "true"], ["", "0000-00-00", "0", "false"]),
        ("Delivered at", ["2026-03-23 10:00"], ["", "N/A"]),
    ],
)
def test_orders_that_are_over_do_not_go_out(box, column, out, going):
    cells = enumerate(going + out)
    source = box.read(f"{HEAD},{column}\n" + "".join(f"{n},{PLACE},1,{c}\n" for n, c in cells))
    assert orders_of(source) == [(str(n),) for n in range(len(going))]
    assert source.faults() == [] and "orders left out for their status" in notes_of(source)


def test_the_columns_that_say_what_a_row_is_leave_its_version_as_it_was(box):
    more = f"{HEAD},type,sku,Financial Status,Cancelled at\na,{PLACE},1,delivery,x,paid,\n"
    versions = [latest_entries(box.read(t))["version"][0] for t in (f"{HEAD}\na,{PLACE},1\n", more)]
    assert versions[0] == versions[1]


@pytest.mark.parametrize(
    ("columns", "row", "cause"),
    [
        ("type", f"a,{PLACE},1,pickup", "pick-ups are not supported"),
        ("Type,Shipping Method", f"a,{PLACE},1,food,Local Pick-up", "pick-ups are not supported"),
        ("Task type", f"a,{PLACE},1,Collection", "pick-ups are not supported"),
        ("type", f"a,{PLACE},1,Depot", "is the depot"),
        ("is_depot", f"a,{PLACE},1,TRUE", "is the depot"),
        ("name", f"depot,{PLACE},1,", "is the depot"),
        ("name", "0,2026-03-24 08:00,52.55,13.4,0,", "is the depot"),
        ("name", "0,2026-03-24 08:00,52.55,13.4,1,Main warehouse", "is the depot"),
    ],
)
def test_pick_ups_and_the_depot_are_refused(box, columns, row, cause):
    source = box.read(f"{HEAD},{columns}\n{row}\nb,{PLACE},1,dropoff\n")
    [fault] = source.faults()
    assert cause in fault and orders_of(source) == [("b",)]


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("Postal_Code,Customer ID,lat,lng,size\n90012,7,1,2,3\n", 'order_id = "YOUR HEADER"'),
        ("Batch ID,lat,lng,size\n7,1,2,3\n7,1,2,3\n", 'order_id = "YOUR HEADER"'),
        ("Name,lat,lng,size\n#2001,1,2,3\n", 'order_id = "Name"'),
        ("id,lat,lng,Lineitem price,Floor\na,1,2,7.00,3\n", 'size = "YOUR HEADER"'),
        ("id,lat,lng,Lineitem price,Lineitem quantity\na,1,2,7,3\n", 'size = "Lineitem quantity"'),
        ("id,Pickup Lat,Flat,lng,size\na,1,2,3,4\n", 'lat = "YOUR HEADER"'),
    ],
)
def test_only_a_likely_header_is_suggested(tmp_path, text, hint):
    [fault] = faults(table_of(tmp_path, text))
    assert hint in fault


def test_a_header_may_be_in_the_plural_unless_it_is_then_a_count(tmp_path):
    text = "id,lat,lng,Quantities,Time Windows,Service Times (s),Points\na,1,2,3,9-11,60,5\n"
    header = table_of(tmp_path, text).header
    assert {"size", "window", "service_minutes"} <= header.positions.keys()
    assert (header.units["service_minutes"].name, header.unused) == ("s", ["Points"])


@pytest.mark.parametrize(
    ("lat", "window", "terms", "wave"),
    [
        (52.56, "09:00-09:15", {}, "09:00"),
        (52.67, "09:00-09:15", {}, "08:00"),
        (52.67, "09:00-10:00", {}, "09:00"),
        (52.67, "11:00-11:15", {"speed_kmh": 10}, "09:00"),
        (52.67, "11:00-11:15", {"speed_kmh": 60, "detour_factor": 1}, "11:00"),
        (52.56, "1-3", {}, "13:00"),
    ],
)
def test_an_order_with_no_wave_goes_in_one_that_reaches_it_in_time(box, lat, window, terms, wave):
    zones = {"north": {"depot": [52.55, 13.4], **terms}}
    text = f"order_id,date,lat,lng,size,window\na,2026-03-24,{lat},13.4,1,{window}\n"
    assert orders_of(box.read(text, zones=zones), "wave") == [("a", f"2026-03-24T{wave}")]
