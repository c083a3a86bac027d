"""An upgrade masks the cells that older releases quoted in Dagster's history."""

import dagster as dg
import pytest

from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.upgrades import open_upgraded
from dzwp_assets.workspace import Workspace
from tests.warehouse.formats.write import unpack_events
from warehouse import FORMAT_VERSION

PHONE = "+49 30 5559999"
CHECK = dg.AssetCheckSpec("input_is_clean", asset="orders")
FOUND = "found: 2 problems\n  ä.csv, row 2 (order 'a'): size {}\n  b.csv, row 3: lat {}"


@dg.asset(check_specs=[CHECK])
def orders():
    description = FOUND.format(repr(PHONE), repr(f"Zoë's {PHONE}"))
    failed = dg.AssetCheckResult(passed=False, description=description)
    return dg.MaterializeResult(check_results=[failed])


@pytest.fixture
def home(tmp_path):
    (home := unpack_events(tmp_path) / "dagster_home").mkdir()
    return home


def with_phone(home):
    return [p.name for p in home.rglob("*") if p.is_file() and PHONE.encode() in p.read_bytes()]


def test_no_byte_of_a_quoted_cell_remains_and_dagster_still_reads_its_history(home):
    with open_instance(Workspace.open(home.parent)) as instance:
        deleted, kept = (dg.materialize([orders], instance=instance).run_id for _ in range(2))
        instance.delete_run(deleted)
        assert with_phone(home)
        open_upgraded(home.parent)
        assert with_phone(home) == []
        logs = instance.all_logs(kept, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    [result] = (log.dagster_event.event_specific_data for log in logs)
    assert result.description == FOUND.format("'…'", "'…'")


def test_a_damaged_history_is_named_and_does_not_stop_the_upgrade(home, caplog):
    (home / "index.db").write_bytes(b"This is no database, and is long enough to be read.")
    store = open_upgraded(home.parent).store
    assert "index.db may still quote" in caplog.text
    assert [mark.name for mark in store.root.glob("format-*")] == [f"format-{FORMAT_VERSION}"]
