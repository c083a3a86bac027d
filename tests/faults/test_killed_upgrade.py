"""An upgrade that is killed is taken up again, and ends as one that was not."""

import shutil
from functools import partial

import pytest

from dzwp_assets.upgrades import open_upgraded
from tests.faults.children import Point
from tests.faults.story import leftovers
from tests.support import at, contents, rows
from tests.warehouse.formats.write import ARCHIVES, plain_rows, unpack, unpack_events
from warehouse import FORMAT_VERSION

NOW = at("09:10")
PAY = "SELECT wave, driver_id, item, amount FROM pay_lines WHERE scenario = 'base' ORDER BY ALL"
PLANNED_PAY = """
SELECT wave, driver_id, item, round(amount::DECIMAL(30, 8), 2)
FROM (UNPIVOT dispatched_routes ON pay AS planned, mileage INTO NAME item VALUE amount)
WHERE scenario = 'base' ORDER BY ALL
"""
SHARED_POINTS = {
    "putting the ledger in place": Point("ledger.sqlite"),
    "publishing": Point("warehouse.duckdb"),
    "after publishing": Point("warehouse-receipts", 2),
}
POINTS = {
    "format 1": SHARED_POINTS
    | {
        "between two waves": Point("waves/*.parquet", 2),
        "removing the old files": Point("T0[89]00.parquet", 2, "os.remove"),
        "removing the old mark": Point("format-1", 1, "os.remove"),
    },
    "format 2": SHARED_POINTS
    | {
        "removing the record": Point("files.*.parquet", 1, "os.remove"),
        "removing the manifest": Point("current.parquet", 1, "os.remove"),
        "removing the unpublished plan": Point("waves/*.parquet", 1, "os.remove"),
        "removing the old mark": Point("format-2", 1, "os.remove"),
    },
    "only a warehouse": SHARED_POINTS | {"between two waves": Point("waves/*.parquet", 2)},
}


def old_workspace(kind, folder):
    if kind == "format 1":
        return unpack(ARCHIVES[0], folder) / "live"
    root = unpack_events(folder, "committed")
    if kind == "only a warehouse":
        shutil.rmtree(root / "store")
    return root


def upgrade(root):
    open_upgraded(root, NOW)


def result(root):
    files = sorted(path.relative_to(root) for path in (root / "store").rglob("*.parquet"))
    others = ("order_states", "record", "route_changes", "events")
    return contents(root, "true"), [rows(root, f"FROM {t} ORDER BY ALL") for t in others], files


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    roots = {kind: old_workspace(kind, tmp_path_factory.mktemp("undisturbed")) for kind in POINTS}
    for root in roots.values():
        upgrade(root)
    return {kind: result(root) for kind, root in roots.items()}


@pytest.mark.parametrize(("kind", "stage"), [(k, stage) for k in POINTS for stage in POINTS[k]])
def test_a_killed_upgrade_is_taken_up_again(undisturbed, tmp_path, start, kind, stage):
    root = old_workspace(kind, tmp_path)
    pay = plain_rows(root, PLANNED_PAY if kind == "format 1" else PAY)
    start(partial(upgrade, root), halt_at=POINTS[kind][stage]).kill()
    # Without the new mark, the old release would go on writing here.
    assert (mark := root / "store" / f"format-{FORMAT_VERSION}").exists()
    upgrade(root)
    assert rows(root, PAY) == pay
    assert result(root) == undisturbed[kind] and leftovers(root) == []
    assert list(mark.parent.glob("format-*")) == [mark]


def test_a_second_process_waits_and_does_not_upgrade_again(undisturbed, tmp_path, start):
    root = old_workspace("format 2", tmp_path)
    first = start(partial(upgrade, root), halt_at=Point("ledger.sqlite"))
    second = start(partial(upgrade, root))
    assert first.resume().result().status == 0
    waited = second.result()
    assert waited.status == 0 and "Upgrading" not in waited.output
    assert result(root) == undisturbed["format 2"]
