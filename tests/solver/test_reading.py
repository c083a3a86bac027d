"""Instance and plan files, as people save them and as they go wrong."""

import json

import pytest

from solver import InputError, check_plan, read_instance, read_plans
from solver.formats.reading import read_as_stated, with_drivers_of
from solver.formats.text import MAX_BYTES, MAX_NESTING
from tests.support import SHARED, needs_shared

VRP = """NAME : GEOFF
TYPE : OVRP
DIMENSION : 3
VEHICLES : 2
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 1 1
DEMAND_SECTION
1 0
2 7
3 5
DEPOT_SECTION
1
-1
EOF
"""
COORDINATES = VRP[VRP.index("EUC_2D") : VRP.index("DEMAND")]
ROUTES = {"d1": ["2"], "d2": ["3"]}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="wave.json", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_gives_the_same_instance(saved, document, road, encoding):
    text = json.dumps(document, indent=1).replace("\n", "\r\n")
    assert read_instance(saved(text, encoding=encoding)) == road


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "the file is empty"),
        ('{"orders": [{"id": "a', "cut off"),
        ("[1]", "one JSON object"),
        ('{"orders": [], "orders": []}', "'orders' appears twice"),
        ('{\n"name": "Müller"}', "line 2: not UTF-8"),
        ("[" * 100_000, f"limit of {MAX_NESTING} levels"),
        ('{"pay_rate": ' + "9" * 5000 + "}", "digits"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=f"wave.json.*{cause}"):
        read_instance(saved(text, encoding="cp1252"))


def test_brackets_in_an_id_are_not_nesting(saved, document):
    document["name"] = '\\"' + "[" * 99
    assert read_instance(saved(json.dumps(document))).name == document["name"]


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.json", tmp_path):
        with pytest.raises(InputError, match=path.name):
            read_instance(path)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.json").open("wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MB"):
        read_instance(tmp_path / "huge.json")


@pytest.mark.parametrize(
    "text",
    [
        VRP,
        VRP.lower(),
        VRP.replace(" ", "\t").replace("\n", " \r\n\r\n"),
        VRP.replace("_SECTION", "_SECTION :"),
    ],
    ids=range(4),
)
def test_vrplib_is_open_routes_with_unrounded_legs(saved, text):
    instance = read_instance(saved(text, "wave.vrp"))
    assert [(order.id, order.size) for order in instance.orders] == [("2", 7), ("3", 5)]
    assert check_plan(instance, ROUTES).cost == pytest.approx(5 + 2**0.5)


@pytest.mark.parametrize(
    "legs",
    [
        "FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 2 3\n9 0 9\n9 9 0\n",
        "FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 2 3 9\n0 9 9 9\n0\n",
        "LOWER_ROW\nEDGE_WEIGHT_SECTION\n2\n3 9\n",
    ],
    ids=range(3),
)
def test_vrplib_matrices_are_read_however_they_are_wrapped(saved, legs):
    text = VRP.replace(COORDINATES, f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {legs}")
    assert check_plan(read_instance(saved(text, "wave.vrp")), ROUTES).cost == 5


@pytest.mark.parametrize(
    ("layout", "legs"),
    [
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_layout_of_a_matrix(saved, layout, legs):
    text = "CAPACITY: 9\nVEHICLES: 1\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\n"
    text += f"EDGE_WEIGHT_SECTION\n{legs}\nEDGE_WEIGHT_FORMAT: {layout}\n"
    matrix = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert read_instance(saved(text, "wave.vrp")).distances.tolist() == matrix


def test_a_matrix_outranks_coordinates(saved):
    text = VRP.replace("DEPOT_", "EDGE_WEIGHT_SECTION\n0 20 30\n9 0 9\n9 9 0\nDEPOT_")
    assert check_plan(read_instance(saved(text, "wave.vrp")), ROUTES).cost == 50


@pytest.mark.parametrize(
    ("old", "new", "capacities"),
    [
        ("", "", [10, 10]),
        ("CAPACITY : 10", "CAPACITY : 12\nDISTANCE : 0.000", [12]),
        ("CAPACITY : 10\n", "CAPACITY_SECTION\n1 12\n2 8\n", [12, 8]),
        ("-1\n", "-1\nVEHICLES : 1\n", [10]),
    ],
)
def test_with_no_vehicles_line_first_the_fleet_is_the_fewest_that_fit(saved, old, new, capacities):
    instance = read_instance(saved(VRP.replace("VEHICLES : 2\n", "").replace(old, new), "w.vrp"))
    assert [driver.capacity for driver in instance.drivers] == capacities


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("VEHICLES : 2", "VEHICLES : 0", "VEHICLES : 5 should give the number of drivers"),
        ("2 7\n3 5", "3 5\n2 7", "line 13: DEMAND_SECTION should go on with 2"),
        ("2 3 4", "2 3,5 4", "line 9: NODE_COORD_SECTION"),
        ("3 5\n", "", "DIMENSION is 3, with 2 demands"),
        ("2 7", "2 -7", r"orders\[id '2'\].size"),
        ("SECTION\n1\n", "SECTION\n4\n", "should name one of the nodes"),
        ("SECTION\n1\n", "SECTION\n2\n", "the depot, node 2, has a demand"),
        ("EUC_2D", "GEO", "GEO is not supported"),
        ("TYPE : OVRP", "DISTANCE : 90", "DISTANCE is not supported"),
        ("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_", "TIME_WINDOW_SECTION should list 3"),
        ("DEPOT_", "RELEASE_TIME_SECTION\n1 0\nDEPOT_", "RELEASE_TIME is not supported"),
        ("DEPOT_", "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\nDEPOT_", "vehicles 1 to 2"),
        ("DEPOT_", "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 4\nDEPOT_", "4, which is no client"),
        ("SECTION\n1\n", "SECTION\n1\n2\n", "should name one of the nodes"),
        ("EOF\n", "CAPACITY : 12\n", "line 18: CAPACITY is given a second value"),
        ("DEPOT_", "EDGE_WEIGHT_SECTION\n1 2\nDEPOT_", "9 numbers as FULL_MATRIX, not 2"),
        (VRP, "order_id,size\n", "neither instance JSON nor readable VRPLIB"),
    ],
    ids=range(17),
)
def test_vrplib_that_would_be_misread_is_refused(saved, old, new, cause):
    with pytest.raises(InputError, match=f"wave.vrp.*{cause}"):
        read_instance(saved(VRP.replace(old, new), "wave.vrp"))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"measure": "cv", "plans": [{"cost": 1, "routes": ROUTES}]}),
        json.dumps([{"routes": ROUTES}]),
        json.dumps({"routes": ROUTES}),
        '{"d1": [2], "d2": [3]}',
        "Route #1: 1\nRoute #2:\t2\nCost 6.41\n",
    ],
    ids=range(5),
)
def test_every_form_of_a_plan_gives_its_routes(saved, text):
    assert read_plans(saved(text, "plan.txt")) == [ROUTES]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"plans": []}', "holds no plan"),
        ('{"routes": [["a"]]}', "a plan looks like"),
        ('{"d1": "a b"}', "'d1' should be a list"),
        ('{"plans": [{"d1": []}, {"d1": [true]}]}', "plan 1: the route of 'd1'"),
        ("d1,a\n", "neither JSON nor a VRPLIB solution"),
    ],
)
def test_a_bad_plan_file_is_named_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=f"plan.txt.*{cause}"):
        read_plans(saved(text, "plan.txt"))


@needs_shared
def test_the_classic_open_route_instances_are_read():
    sizes = {p.stem: len(read_instance(p).orders) for p in (SHARED / "bench/ovrp").glob("*.vrp")}
    assert (len(sizes), sizes["C1"], sizes["C5"], sizes["F12"]) == (10, 50, 199, 134)


SOLOMON = """T2

VEHICLE
NUMBER     CAPACITY
  5         20

CUSTOMER
CUST NO.   XCOORD.   YCOORD.    DEMAND   READY TIME   DUE DATE   SERVICE TIME

    0          0      0           0       1         90           0
    1          3      4           7      10         20           2
    2          1      1.5         5      40         50           3
"""
TIMES = "TIME_WINDOW_SECTION\n1 1 90\n2 10 20\n3 40 50\nSERVICE_TIME_SECTION\n1 0\n2 2\n3 3\n"


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (SOLOMON, "12"),
        (SOLOMON.lower().replace("\n", "\r\n"), "12"),
        (VRP.replace("DEPOT_", TIMES + "DEPOT_").replace("Y : 10", "Y : 20"), "23"),
    ],
    ids=range(3),
)
def test_windows_and_service_are_read_and_spare_vehicles_left_out(saved, text, ids):
    instance = read_instance(saved(text, "wave.txt"), return_to_depot=True)
    times = [(o.id, o.earliest, o.latest, o.service_minutes) for o in instance.orders]
    assert times == [(ids[0], 10, 20, 2), (ids[1], 40, 50, 3)]
    assert [(driver.id, driver.available_from) for driver in instance.drivers] == [("d1", 1)]
    assert (instance.return_to_depot, instance.depot_closes) == (True, 90)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5", "1,5", "line 12: should give customer 2, with its x"),
        ("    2   ", "    3   ", "line 12: should be customer 2, not 3"),
        ("  5         20", "5", "line 5: should give the number of vehicles"),
        ("40         50", "60         50", r"earliest \(60\) is after latest"),
    ],
)
def test_a_solomon_file_that_would_be_misread_is_refused(saved, old, new, cause):
    with pytest.raises(InputError, match=f"wave.txt.*{cause}"):
        read_instance(saved(SOLOMON.replace(old, new), "wave.txt"))


def test_a_solution_names_solomons_customers_by_their_own_numbers(saved):
    assert read_plans(saved("Route 1 : 2 1\n", "plan.sol"), first_node=0) == [{"d1": ["2", "1"]}]


def test_each_vehicles_unit_distance_cost_is_its_rate(saved):
    text = VRP.replace("DEPOT_", "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 0.5\n2 3\nDEPOT_")
    assert [d.cost_per_km for d in read_instance(saved(text, "wave.vrp")).drivers] == [0.5, 3]


def test_allowed_clients_become_skills(saved):
    text = VRP.replace("DEPOT_", "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 3\n2 3\nDEPOT_")
    instance = read_instance(saved(text, "wave.vrp"))
    assert check_plan(instance, ROUTES).valid
    assert "lacks the skills" in check_plan(instance, {"d1": ["3"], "d2": ["2"]}).faults[0]


@needs_shared
@pytest.mark.parametrize(
    ("name", "cost"),
    [("PR01.vrp", 1655.42), ("ORTEC-VRPTW-ASYM-114d6c71-d1-n238-k30.txt", 94772)],
)
def test_published_plans_with_windows_are_valid_at_their_published_cost(name, cost):
    path = SHARED / "bench/windows" / name
    (routes,) = read_plans(path.with_suffix(".sol"))
    verdict = check_plan(with_drivers_of(read_as_stated(path, True).instance, routes), routes)
    assert (verdict.faults, verdict.cost) == ((), pytest.approx(cost, rel=1e-5))
