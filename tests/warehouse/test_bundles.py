from datetime import UTC, datetime

import duckdb
import polars as pl
import pytest

from warehouse.errors import DamagedError
from warehouse.store.bundles import Bundle, read_bundle, write_bundle

BUNDLE = Bundle(
    {
        "routes": pl.DataFrame({"id": ["007", "NA", None], "stops": [["a", "b"], [], None]}),
        "times": pl.DataFrame({"at": [datetime(2026, 3, 2, tzinfo=UTC)]}),
        "none": pl.DataFrame(schema={"size": pl.Float64}),
    },
    {"stamps": {"orders": "1f"}},
)

LONE = Bundle({"routes": BUNDLE.tables["routes"]}, BUNDLE.notes)


def same(one, other):
    return one.notes == other.notes and all(
        rows.equals(other.tables[name]) and rows.schema == other.tables[name].schema
        for name, rows in one.tables.items()
    )


@pytest.fixture
def path(tmp_path):
    write_bundle(tmp_path / "wave.parquet", BUNDLE)
    return tmp_path / "wave.parquet"


def test_tables_and_notes_come_back_as_written(path):
    assert same(BUNDLE, read_bundle(path))
    assert list(read_bundle(path, only=["times"]).tables) == ["times"]
    assert read_bundle(path.with_name("other.parquet")) is None


def test_any_parquet_reader_can_open_a_bundle(path):
    sql = "SELECT id FROM (SELECT unnest(routes, max_depth := 2) FROM read_parquet(?))"
    with duckdb.connect() as connection:
        assert connection.execute(sql, [str(path)]).fetchall() == [("007",), ("NA",), (None,)]


@pytest.mark.parametrize("name", BUNDLE.tables)
def test_a_lone_table_is_a_plain_parquet_file(path, name):
    rows = BUNDLE.tables[name]
    write_bundle(path, lone := Bundle({name: rows}, BUNDLE.notes))
    assert same(lone, read_bundle(path)) and pl.read_parquet(path).equals(rows)
    assert read_bundle(path, only=()) == Bundle({}, BUNDLE.notes)


@pytest.mark.parametrize("bundle", [BUNDLE, LONE])
def test_no_changed_byte_gives_other_contents(path, bundle):
    """Only damage to the checksum's own label may pass, and that leaves all else as it was."""
    write_bundle(path, bundle)
    content, unnoticed = path.read_bytes(), 0
    for offset in range(len(content)):
        path.write_bytes(content[:offset] + bytes([content[offset] ^ 2]) + content[offset + 1 :])
        try:
            assert same(bundle, read_bundle(path))
        except DamagedError:
            continue
        unnoticed += 1
    assert unnoticed <= len("dzwp-crc32:")


@pytest.mark.parametrize("kept", [0, 4, 500, -1])
def test_a_cut_file_is_named_as_damaged(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(DamagedError, match=r"wave\.parquet is damaged"):
        read_bundle(path)


def test_another_programs_parquet_is_not_taken_for_a_bundle(path):
    BUNDLE.tables["times"].write_parquet(path)
    with pytest.raises(DamagedError):
        read_bundle(path)
