"""The types of Parquet's columns, and cells of CSV that are long or have several lines."""

import io
import struct
from datetime import UTC, datetime, timedelta
from uuid import UUID

import pyarrow as pa
import pytest
from pyarrow.parquet import write_table

from dzwp_assets.sources.inbox.formats.sheets import UnreadableError
from dzwp_assets.sources.inbox.parse.cells import CellError, CellReader
from tests.dzwp_assets.sources.inbox.one_file import faults, table_of, values

ID = UUID("cd2ff047-94e1-4a7f-89b1-c64be1cebf84")
UNREADABLE = {
    "numbers": pa.array([[1, 2]]),
    "map": pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8())),
    "struct": pa.array([{"a": 1}]),
    "bytes": pa.array([b"\xff\xd8"]),
    "bad text": pa.array([b"\xff"]).view(pa.string()),
    "far time": pa.array([2**62], pa.timestamp("us", "UTC")),
    "unknown zone": pa.array([0], pa.timestamp("us", "Mars/Olympus")),
    "line": pa.array([struct.pack("<BII4d", 1, 2, 2, 0, 0, 1, 1)]),
}


@pytest.fixture
def parquet(tmp_path):
    def read(int96=False, **columns):
        place = {} if "geometry" in columns else {"lat": [52.5], "lng": [13.4]}
        table, file = pa.table({"order_id": ["a"], "size": [1]} | place | columns), io.BytesIO()
        write_table(table, file, use_deprecated_int96_timestamps=int96)
        return table_of(tmp_path, file.getvalue(), "t.parquet")

    return read


@pytest.mark.parametrize(
    ("names", "skills"), [(["Fridge", "alcohol"], "alcohol,fridge"), ([], None), (None, None)]
)
def test_a_list_of_skills(parquet, names, skills):
    table = parquet(skills=pa.array([names], pa.list_(pa.string())))
    assert CellReader(table, table.sheet.rules).skills(table.cells["skills"][0]) == skills


def test_sparks_timestamps_are_in_utc(parquet):
    (cell,) = parquet(int96=True, wave=[datetime(2026, 12, 28, 9)]).cells["wave"]
    assert datetime.fromisoformat(cell) == datetime(2026, 12, 28, 9, tzinfo=UTC)


def test_a_uuid_is_an_id(parquet):
    assert values(parquet(order_id=pa.array([ID.bytes], pa.uuid())), "order_id") == [str(ID)]


@pytest.mark.parametrize(("seconds", "minutes"), [(150, 2.5), (1.5, 0.025)])
def test_a_duration_is_minutes(parquet, seconds, minutes):
    table = parquet(service_minutes=[timedelta(seconds=seconds)])
    assert values(table, "service_minutes") == [minutes]


@pytest.mark.parametrize(
    "point",
    [
        struct.pack("<BIdd", 1, 1, 13.4, 52.5),
        struct.pack(">BIddd", 0, 1001, 13.4, 52.5, 30),
        struct.pack("<BIIdd", 1, 0x20000001, 4326, 13.4, 52.5),
        {"x": 13.4, "y": 52.5},
    ],
)
def test_a_point(parquet, point):
    table = parquet(geometry=[point])
    assert (values(table, "lat"), values(table, "lng")) == ([52.5], [13.4])


@pytest.mark.parametrize("kind", UNREADABLE)
def test_what_cannot_be_read_is_a_fault_only_in_a_column_that_is_used(parquet, kind):
    assert values(parquet(extra=UNREADABLE[kind]), "size") == [1]
    (fault,) = faults(parquet(skills=UNREADABLE[kind]))
    assert fault.startswith("skills holds")


@pytest.mark.parametrize(
    "text",
    ["Asha Rao\nFlat 4, Tower B, Palm Court, 12, Indiranagar, Bengaluru", "x" * 200_000],
    ids=["two lines", "long"],
)
def test_a_quoted_cell_may_hold_anything(tmp_path, text):
    table = table_of(tmp_path, f'order_id,lat,lng,size,extra\na,1,2,3,"{text}"\nb,1,2,4,x\n')
    assert values(table, "size") == [3, 4]


@pytest.mark.parametrize("last", ["x", 'x"', '"x"'])
def test_a_stray_quote_hides_no_row(tmp_path, last):
    with pytest.raises(UnreadableError, match="row 2 opens a quote"):
        table_of(tmp_path, f'order_id,lat,lng,size,notes\na,1,2,3,"big\nb,1,2,4,{last}\n')


def test_a_stray_zero_byte_spoils_only_its_cell(tmp_path):
    table = table_of(tmp_path, "order_id,lat,lng,size,extra\na,1,2,3\x004,x\0y\n")
    assert values(table, "order_id") == ["a"]
    with pytest.raises(CellError, match="is not a number"):
        values(table, "size")


def test_microdegrees_are_not_degrees(tmp_path):
    with pytest.raises(CellError, match="is not in degrees; convert microdegrees"):
        values(table_of(tmp_path, "order_id,lat,lng,size\n1,39986108,116491447,1\n"), "lat")
