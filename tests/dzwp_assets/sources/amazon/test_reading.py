import json
import os

import polars as pl
import pytest

from dzwp_assets.sources.amazon.files import MOST_BYTES, find_files, read_routes
from dzwp_assets.sources.amazon.reading import read_files
from dzwp_assets.sources.source import Zone
from solver import InputError
from solver.formats.text import MAX_NESTING
from tests.support import SHARED, needs_shared

ROUTE = "RouteID_0123456789"
NAN = float("nan")


def sizes(source, wave):
    return dict(source.orders(wave).select("order_id", "size").iter_rows())


def test_a_stop_becomes_one_order(raw, open_source, wave):
    """Volumes add up and round up, service times add up, and NA is an ordinary id."""
    source = open_source(raw.write())
    orders = source.orders(wave).sort("order_id").drop("placed_at")
    assert orders.rows() == [
        ("DLA1-1", "w0-01234567-AA", 34.001, -118.0, 4.0, None, 1.0, *[None] * 6),
        ("DLA1-1", "w0-01234567-NA", 34.002, -118.0, 10.0, None, 0.5, *[None] * 6),
    ]
    assert source.zones() == [Zone("DLA1-1", (34.0, -118.0), (34.0015, -118.0))]


@pytest.mark.parametrize(
    "form",
    [
        {"prefix": "new_"},
        {"prefix": "eval_", "subfolder": "a/b [1]/c/d"},
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16"},
    ],
    ids=str,
)
def test_names_depth_and_encoding_do_not_matter(raw, open_source, wave, form):
    source = open_source(raw.write(**form))
    assert sizes(source, wave) == {"w0-01234567-AA": 4, "w0-01234567-NA": 10}


def test_a_route_in_two_folders_counts_once(raw, open_source):
    raw.write("first")
    summary = open_source(raw.write("second", "new_")).summary()
    assert summary == {
        "routes read": 1,
        "stops read": 2,
        "packages read": 3,
        "stops in zones": 2,
        "repeated routes left out": 1,
    }


def test_linked_folders_are_followed_but_not_in_circles(raw, open_source, tmp_path):
    (raw.write() / "loop").symlink_to(raw.folder)
    (tmp_path / "links").mkdir()
    (tmp_path / "links/data").symlink_to(raw.folder)
    assert "repeated routes left out" not in open_source(tmp_path / "links").summary()


def test_all_that_is_left_out_is_counted(raw, open_source):
    """The stops read are those in zones plus those left out."""
    raw.add("gaps", {"AA": [1], "AB": [], "AC": [NAN], "AD": [1, None], "AE": [1]})
    raw.routes["gaps"]["stops"]["AA"]["lat"] = NAN
    del raw.routes["gaps"]["stops"]["AE"]
    raw.add("elsewhere", {"AA": [1]}, station="DSE1")
    raw.add("no-packages", {"AA": [1]}).packages.pop("no-packages")
    raw.add("no-route", {"AA": [1, 1]}).routes.pop("no-route")
    assert open_source(raw.write()).summary() == {
        "routes read": 4,
        "stops read": 8,
        "packages read": 11,
        "stops in zones": 3,
        "stops left out: no coordinates": 1,
        "stops left out: no packages": 3,
        "stops left out: other stations": 1,
        "packages left out: no such stop": 3,
        "packages left out: no dimensions": 2,
    }


def test_an_unknown_service_time_is_left_to_the_settings(raw, open_source, wave):
    raw.packages[ROUTE]["AA"]["P0"]["planned_service_time_seconds"] = NAN
    orders = open_source(raw.write()).orders(wave).sort("order_id")
    assert orders["service_minutes"].to_list() == [None, 0.5]


def test_a_big_stop_is_split_and_a_big_package_refused(raw, open_source, wave):
    raw.add("big", {"AA": [150, 300, 401, 90, 200], "AB": [400]})
    source = open_source(raw.write())
    orders = source.orders(wave).sort("order_id").tail(4)
    assert orders.select("order_id", "size", "service_minutes", "refusal").rows() == [
        (
            "w0-big-AA.1",
            401,
            0.5,
            "a package of 401 litres is too big for the largest vehicle (400)",
        ),
        ("w0-big-AA.2", 390, 1.0, None),
        ("w0-big-AA.3", 350, 1.0, None),
        ("w0-big-AB", 400, 0.5, None),
    ]
    assert source.summary()["stops split to fit a vehicle"] == 1
    assert source.summary()["packages too big for any vehicle"] == 1


def test_size_may_be_a_count_of_packages(raw, open_source, wave):
    raw.add("many", {"AA": [500] * 3})
    source = open_source(raw.write(), size="packages", vehicles=[{"capacity": 2.5, "share": 1}])
    assert sizes(source, wave) == {
        "w0-01234567-AA": 2,
        "w0-01234567-NA": 1,
        "w0-many-AA.1": 2,
        "w0-many-AA.2": 1,
    }


def test_routes_whose_ids_begin_alike_keep_them_whole(raw, open_source, wave):
    source = open_source(raw.add("RouteID_01234567ff", {"AA": [7]}).write())
    assert sizes(source, wave)["w0-RouteID_01234567ff-AA"] == 7
    assert sizes(source, wave)[f"w0-{ROUTE}-AA"] == 4


@pytest.mark.parametrize("name", ["route_data.json", "package_data.json"])
def test_a_missing_file_is_named(raw, open_source, name):
    (raw.write() / name).unlink()
    with pytest.raises(InputError, match=f"{name}: missing"):
        open_source(raw.folder).zones()


def test_a_folder_without_data_is_named(open_source, tmp_path):
    with pytest.raises(InputError, match="absent: no such folder"):
        open_source(tmp_path / "absent").zones()
    with pytest.raises(InputError, match=r"holds no route_data\.json"):
        open_source(tmp_path).zones()


def test_a_file_cut_at_any_byte_is_called_cut_off(raw):
    path = raw.write() / "package_data.json"
    whole = path.read_bytes()
    for length in range(1, len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"package_data\.json: cut off"):
            list(read_routes(path))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"[]", "should be a JSON object"),
        (b"<html>", "should be a JSON object"),
        (b'{"a": {}} {}', "not valid JSON"),
        (b'{"a": {}, }', "not valid JSON"),
        (b'{"a": {"b": oops}}', "not valid JSON"),
        (b'{"\xff": {}}', "not UTF-8"),
        (b'{"a": {}, "a": {}}', "the route 'a' is given twice"),
        (b'{"a": {"b": 1, "b": 2}}', "a: the key 'b' appears twice"),
        (b'{"a": ' + b"[" * MAX_NESTING + b"]" * MAX_NESTING + b"}", "nested more deeply"),
        (b'{"a": ' + b"[" * 100_000, "nested more deeply"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_malformed_file_is_named_with_the_cause(tmp_path, content, cause):
    path = tmp_path / "route_data.json"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"route_data\.json(, line 1)?: {cause}"):
        list(read_routes(path))


def test_brackets_in_text_are_not_nesting(tmp_path):
    document = {'a\\"' + "[" * 99: {"NaN": "{" * 99 + "\\"}, "b": {}}
    (tmp_path / "file").write_text(json.dumps(document, indent=2))
    assert dict(read_routes(tmp_path / "file")) == document


def test_a_file_over_the_limit_is_refused_unread(raw, open_source):
    os.truncate(raw.write() / "package_data.json", MOST_BYTES + 1)
    with pytest.raises(InputError, match=r"package_data\.json: .* the limit of 1,000 MB"):
        open_source(raw.folder).zones()


@pytest.mark.parametrize("value", [-1, "7", True, float("inf"), [1]])
def test_a_bad_dimension_is_named(raw, open_source, value):
    raw.packages[ROUTE]["NA"]["P0"]["dimensions"]["depth_cm"] = value
    with pytest.raises(
        InputError, match=rf"package_data\.json: {ROUTE}: NA\.P0\.dimensions\.depth"
    ):
        open_source(raw.write()).zones()


def test_a_bad_coordinate_is_named(raw, open_source):
    raw.routes[ROUTE]["stops"]["AA"]["lat"] = -118.0
    with pytest.raises(InputError, match=rf"route_data\.json: {ROUTE}: stops\.AA\.lat.*-118"):
        open_source(raw.write()).zones()


def test_files_with_nothing_to_deliver_are_refused(raw, open_source):
    raw.packages.clear()
    with pytest.raises(InputError, match="no drop-off has both coordinates and packages"):
        open_source(raw.write()).zones()


def test_the_published_files_are_read(original, open_source, wave):
    """Five Los Angeles stations give five small zones, and no wave repeats a stop."""
    source = open_source(original, zones=5, fewest_orders=300, most_orders=300)
    assert source.summary()["stops read"] == 4814
    assert dict(source.orders(wave).unique("order_id")["zone"].value_counts().iter_rows()) == {
        "DLA3-1": 273,
        "DLA4-1": 300,
        "DLA7-1": 300,
        "DLA8-1": 300,
        "DLA9-1": 300,
    }
    assert "Amazon" in source.description
    assert "simulated" in source.description


@needs_shared
def test_the_real_windows_count_from_the_vans_departure():
    pairs = find_files(SHARED / "data" / "amazon" / "original" / "training" / "model_build_inputs")
    packages = read_files(pairs, windows=True).packages
    # Its van left at 16:02:10 on 27 July, and its window ran from 16:00 to midnight.
    first = packages.filter(pl.col("route").str.contains("00143bdd"), stop="AD").drop_nulls(
        "closes"
    )
    assert first["opens", "closes"].row(0) == pytest.approx((-2 - 1 / 6, 478 - 1 / 6))
    assert read_files(pairs).packages["closes"].count() == 0 < packages["closes"].count()
