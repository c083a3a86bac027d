"""`dzwp solve` and `dzwp preview` on a platform's own tables."""

import json
import os
import shlex
from pathlib import Path

import pytest

from dzwp_assets.dispatch.record import receive
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.workspace import Workspace
from tests.support import AFTER, SHARED, WAVES, configure_inbox, drop, needs_shared, orders

ORDERS = "order_id,lat,lng,size\na,34.06,-118.25,4\nb,34.07,-118.26,5\nc,34.08,-118.24,6\n"
DRIVERS = "driver_id,capacity,signed_up_at\nann,10,18:00\nbo,10,18:05\n"
OWN = 'Booking Ref,Drop,Parcels,Stage,Shop\na,"34.06, -118.25",4,new,x\nb,,5,held,x\n'


@pytest.fixture
def solve(command, tmp_path, monkeypatch):
    """Also gives the instance that was solved."""
    monkeypatch.chdir(tmp_path)

    def run(orders=ORDERS, drivers=DRIVERS, *flags):
        paths = []
        for name, table in ("o.csv", orders), ("d.csv", drivers):
            if isinstance(table, str):
                Path(name).write_text(table, encoding="utf-8")
            paths.append(name if isinstance(table, str) else table)
        tables = ["--orders", paths[0], "--drivers", paths[1], "--depot", "34.05,-118.25"]
        result = command("solve", *tables, "--save-instance", "saved.json", *flags)
        if result.status == 0:
            result.instance = json.loads(Path("saved.json").read_text())
        return result

    return run


def column(result, members, name):
    return [member.get(name, 0) for member in result.instance[members]]


def test_capacities_are_converted_to_the_orders_unit_so_pay_stays(solve):
    pounds, kilos = ORDERS.replace("size", "Weight (lb)"), DRIVERS.replace("city", "city (kg)")
    result = solve(pounds, kilos)
    assert column(result, "orders", "size") == [4, 5, 6]
    assert column(result, "drivers", "capacity") == [pytest.approx(22.046226)]
    assert "d.csv: 'capacity (kg)' is converted from kg to lb" in result.err
    assert column(solve(pounds, kilos, "--size-unit", "kg"), "drivers", "capacity") == [10]
    assert column(solve(pounds), "drivers", "capacity") == [10, 10]


def test_mass_against_volume_is_refused(solve):
    result = solve(ORDERS.replace("size", "Weight (kg)"), DRIVERS.replace("city", "city (l)"))
    assert result.status == 2
    assert "o.csv is in kg (mass) and d.csv in l (volume)" in result.err


def test_own_headers_statuses_and_vehicles(solve):
    names = "order_id=Booking Ref", "coordinates=Drop", "size=Parcels", "status=Stage"
    flags = [f"--column={name}" for name in names]
    drivers = "driver_id,vehicle,signed_up_at\nann,Bike,18:00\n"
    result = solve(OWN, drivers, *flags, "--skip-status", "held", "--capacity", "bike=40")
    assert (column(result, "orders", "id"), column(result, "drivers", "capacity")) == (["a"], [40])
    assert {
        "o.csv: columns not used: 'Shop'",
        "o.csv: orders left out for their status: 1 'held'",
        "o.csv: statuses of the other orders: 1 'new'",
    } <= set(result.err.splitlines())


def test_the_flags_in_a_message_can_be_pasted(solve):
    orders = ORDERS.replace("order_id,lat,lng,size", "Booking Ref,Drop Lat,Drop Lon,Parcels")
    flags = shlex.split(solve(orders).err.rpartition("pass ")[2])
    assert column(solve(orders, DRIVERS, *flags), "orders", "size") == [4, 5, 6]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--column", "pay=Fee"], "--column pay=Fee: there is no such header"),
        (["--column", "fee=Pay"], "'fee' is not one of order_id"),
        (["--column", "pay"], "--column should look like"),
        (["--capacity", "van=big"], "'big' is not a number"),
        (["--capacity", "van=0"], "--capacity: Input should be greater than 0"),
        (["--size-unit", "stone"], "--size-unit: Input should be 'metric'"),
    ],
)
def test_a_bad_flag_is_named(solve, flags, cause):
    result = solve(ORDERS, DRIVERS, *flags)
    assert result.status == 2 and cause in result.err


def test_nothing_but_cancelled_orders(solve):
    result = solve("order_id,lat,lng,size,status\na,34.06,-118.25,4,cancelled\n")
    assert result.status == 2 and "every order of o.csv is left out" in result.err


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="no pipes by name")
def test_a_table_may_come_through_a_pipe(solve):
    source, sink = os.pipe()
    with os.fdopen(source), os.fdopen(sink, "w") as pipe:
        pipe.write(ORDERS)
        pipe.close()
        assert column(solve(Path(f"/dev/fd/{source}")), "orders", "size") == [4, 5, 6]


def test_preview_reads_by_the_workspaces_settings_and_plans_nothing(command, inbox):
    with (inbox / "dzwp.toml").open("a") as settings:
        settings.write('\n[inbox.columns]\norder_id = "Ref"\n')
    (path := inbox / "o.csv").write_text("Ref,lat,lng,weight_g,Shop\n007,34,-118,1500,x\n")
    result = command("preview", path, "--workspace", inbox)
    lines = {" ".join(line.split()) for line in result.out.splitlines()}
    assert {
        "Ref order_id",
        "weight_g size g to kg",
        "Shop (not used)",
    } <= lines
    assert any(line.startswith("2 007 34 -118 1.5") for line in lines)
    assert result.status == 2 and "row 2 (order '007'): has no wave" in result.out
    assert not (inbox / "warehouse.duckdb").exists()


@pytest.mark.parametrize(
    ("written", "shown"), [(("3.5", "4"), ["3.50", "4.00"]), (("0.125", "4"), ["0.125", "4.000"])]
)
def test_preview_gives_all_pay_the_same_decimals(command, tmp_path, written, shown):
    text = "order_id,lat,lng,size,pay\na,34,-118,1,{}\nb,34,-118,1,{}\n".format(*written)
    (path := tmp_path / "o.csv").write_text(text)
    rows = [line.split() for line in command("preview", path).out.splitlines() if "-118" in line]
    assert [row[-1] for row in rows] == shown


def test_preview_lists_faults(command, tmp_path):
    (path := tmp_path / "o.csv").write_text(ORDERS.replace(",5", ",big"))
    result = command("preview", path, tmp_path / "gone.csv")
    assert result.status == 2
    assert (
        "row 3 (order 'b'): size 'big' is not a number" in result.out
        and "gone.csv: cannot" in result.out
    )


@pytest.mark.parametrize("name", [[], ["run"], ["solve"], ["lab"]])
def test_help_shows_flags_as_flags(command, name):
    assert "bool" not in command(*name, "--help").out.lower()


@needs_shared
@pytest.mark.parametrize(
    ("name", "field", "expected"),
    [
        ("drivers-percent-cell.xlsx", "bonus", [0, 0.2]),
        ("orders-padded-ids.xlsx", "id", ["0071", "0072", "0073"]),
        ("orders-hidden-sheet.xlsx", "id", ["a", "b", "c"]),
        ("orders-spill-error.xlsx", "id", ["a", "b", "c"]),
        ("orders-far-cell.xlsx", "id", ["a", "b", "c"]),
        ("orders-pay-currency.csv", "pay", [40, 55, 70]),
        ("orders-cancelled.csv", "id", ["a", "c"]),
        ("orders-no-size.csv", "size", [1, 1, 1]),
        ("orders-uncalculated.xlsx", None, "cell D3 is a formula"),
        ("orders-merged-pay.xlsx", None, "pay is merged"),
        ("drivers-odd-space.csv", None, "driver_id is repeated"),
    ],
)
def test_reported_cases(solve, name, field, expected):
    members = name.partition("-")[0]
    result = solve(**{members: SHARED / "cases" / name})
    assert column(result, members, field) == expected if field else expected in result.err


@pytest.mark.parametrize(
    "rows",
    [
        "a,34.06,-118.25,1,11:00-09:00",
        "a,34.06,-118.25,1,25:00-26:00",
        "a,34.06,-118.25,1,\na,34.07,-118.25,1,",
        "a,44.06,-118.25,1,",
    ],
)
def test_preview_and_solve_find_the_same_faults(solve, command, rows):
    solved = solve(f"order_id,lat,lng,size,window\n{rows}\n", DRIVERS, "--wave", "08:00")
    shown = command("preview", "o.csv", "--wave", "08:00", "--depot", "34.05,-118.25")
    faults = shown.out.partition("\nFaults\n")[2].splitlines()
    assert (solved.status, shown.status) == (2, 2)
    assert faults and all(fault in solved.err for fault in faults)


def test_preview_finds_the_faults_that_a_run_does(command, tmp_path):
    root = configure_inbox(tmp_path)
    first, second, third = orders(WAVES[0], [1, 1, 1])
    event = {"order_id": "x", "status": "delivered", "at": "2026-03-02 08:30"}
    drop(root, earlier=[first])
    drop(
        root,
        orders=[first, second | {"wave": "2026-03-02 08:20"}, third | {"zone": "west"}],
        events=[event | {"status": "lost"}, event | {"at": "2126-03-02 08:30"}],
    )
    files = [root / "inbox" / name for name in ("orders.csv", "events.csv")]
    before = command("preview", *files, "--workspace", root)
    assert not (root / "store").exists()
    receive(workspace := Workspace.open(root), AFTER)
    refused = LedgerSource(workspace.ledger, workspace.settings).faults()
    for shown in before, command("preview", *files, "--workspace", root):
        assert shown.out.partition("\nFaults\n")[2].splitlines() == refused
    assert len(refused) == 5


def test_rows_with_no_id_are_numbered(solve):
    result = solve("Postal_Code,lat,lng,size\n90012,34.06,-118.25,4\n90013,34.07,-118.26,5\n")
    assert column(result, "orders", "id") == ["1", "2"] and "numbered" in result.err


@pytest.mark.parametrize(
    ("header", "flags", "shown"),
    [
        ("pay (JPY)", [], " 500 "),
        ("pay", ["--currency", "KWD"], " 500.000 "),
        ("pay", [], " 500.00 "),
    ],
)
def test_money_is_printed_in_its_minor_unit(solve, header, flags, shown):
    table = f"order_id,lat,lng,size,{header}\na,34.06,-118.25,4,500\n"
    result = solve(table, DRIVERS, "--cost-per-km", "0", *flags)
    assert shown in result.out and "Km are estimates" in result.out


def test_flags_stand_for_vehicles_doors_and_the_margin(solve):
    drivers = "driver_id,vehicle,signed_up_at,shift end\nann,bike,7:00,09:30\nbo,van,7:05,\n"
    bike = (f"--vehicle=bike.{own}" for own in ("capacity=9", "speed_kmh=12", "cost_per_km=0.1"))
    flags = "--capacity=van=10", "--wave=08:00", "--door-minutes=3", "--margin-minutes=5"
    result = solve(ORDERS, drivers, *bike, *flags)
    instance, (ann, bo) = result.instance, result.instance["drivers"]
    assert (instance["door_minutes"], instance["margin_minutes"]) == (3, 5)
    assert (ann["available_until"], ann["cost_per_km"]) == (90, 0.1) and "cost_per_km" not in bo
    assert [instance["profiles"][d["profile"]]["speed_kmh"] for d in (ann, bo)] == [12, 14.9]
    assert "cost per km by driver" in result.out and "/90 " in result.out


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("bike", 'should look like "bike.speed_kmh=15"'),
        ("bike.colour=red", "should be a name, a dot and one of capacity, max_weight"),
        ("bike.max_stops=0", "--vehicle bike.max_stops: Input should be greater than or equal"),
    ],
)
def test_a_bad_vehicle_flag_is_refused(solve, flag, message):
    result = solve(ORDERS, DRIVERS, "--vehicle", flag)
    assert result.status == 2 and message in result.err


@needs_shared
def test_the_reported_shift_calls_a_second_driver(solve):
    tables = (SHARED / "cases" / "tables" / f"shift-{kind}.csv" for kind in ("orders", "drivers"))
    result = solve(*tables, "--wave", "08:00", "--json")
    assert json.loads(result.out)["plans"][0]["routes"] == {"d1": ["a"], "d2": ["b", "c"]}
