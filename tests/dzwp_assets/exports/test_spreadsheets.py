import zipfile
from datetime import UTC, datetime
from io import BytesIO
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from dzwp_assets.exports.days import with_local_times
from dzwp_assets.exports.formats.spreadsheets import spreadsheets
from solver import InputError

DANGEROUS = ["=1+1", "+1", "-1", "@x", " =1", "\t1", "'q"]
HARMLESS = ["007", "1e5", "NA", "{=A1}", "<r>1</r>", "http://a.b", "_x0041_", 'a,"b"\nc', "Zoë"]
TABLE = pl.DataFrame({"id": DANGEROUS + HARMLESS}).with_columns(lng=-118.25)


def written(kind, table=TABLE):
    [content] = spreadsheets("name", {"title": table}, kind).values()
    return BytesIO(content)


def test_a_workbook_holds_every_id_as_text_and_no_formula_or_link():
    assert pl.read_excel(written("xlsx")).equals(TABLE)
    sheet = zipfile.ZipFile(written("xlsx")).read("xl/worksheets/sheet1.xml").decode()
    assert sheet.count('t="s"') == len(TABLE) + TABLE.width
    assert "<f" not in sheet
    assert "hyperlink" not in sheet


def test_csv_marks_text_that_a_spreadsheet_would_run_and_leaves_numbers_alone():
    table = pl.read_csv(written("csv"), schema=TABLE.schema)
    assert table["id"].to_list() == [f"'{id_}" for id_ in DANGEROUS] + HARMLESS
    assert table["lng"].equals(TABLE["lng"])


def test_parquet_changes_nothing():
    assert pl.read_parquet(written("parquet")).equals(TABLE)


def test_what_a_workbook_would_cut_off_is_refused():
    with pytest.raises(InputError, match=r"row 2 of title \(id\).*--format csv"):
        written("xlsx", pl.DataFrame({"id": ["short", "x" * 40_000]}))


@pytest.mark.parametrize("zone", ["America/Vancouver", "America/Havana", "Africa/Casablanca"])
def test_times_follow_the_zone_database_that_planning_uses(zone):
    local = [datetime(2027, month, 2, 8, tzinfo=ZoneInfo(zone)) for month in range(1, 13)]
    table = pl.DataFrame({"at": [*(moment.astimezone(UTC) for moment in local), None]})
    shown = with_local_times(table, ZoneInfo(zone))["at"].to_list()
    assert shown == [*(moment.isoformat(timespec="minutes") for moment in local), None]
