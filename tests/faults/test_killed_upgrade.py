"""An upgrade that is killed is taken up again, and ends as one that was not."""

from functools import partial

import pytest

from tests.faults.children import Point, plain_run
from tests.faults.story import leftovers
from tests.support import AFTER, contents, plan, rows, searches
from tests.warehouse.formats.write import ARCHIVES, KEYS, unpack
from warehouse import FORMAT_VERSION


def outcome(root):
    states = "SELECT * EXCLUDE (received_at) FROM order_states ORDER BY ALL"
    return contents(root, "true"), rows(root, states)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    root = unpack(ARCHIVES[0], tmp_path_factory.mktemp("undisturbed")) / "live"
    plan(root, KEYS, AFTER)
    return outcome(root)


@pytest.mark.parametrize(
    "point",
    [
        pytest.param(Point("waves/*.parquet", 2), id="between two waves"),
        pytest.param(Point("current.parquet"), id="committing"),
        pytest.param(Point("warehouse.duckdb"), id="publishing"),
        pytest.param(Point("T0[89]00.parquet", 2, "os.remove"), id="removing the old files"),
        pytest.param(Point("format-1", 1, "os.remove"), id="removing the old mark"),
    ],
)
def test_a_killed_upgrade_is_taken_up_again(undisturbed, tmp_path, start, point):
    root = unpack(ARCHIVES[0], tmp_path) / "live"
    start(partial(plain_run, root, KEYS, now=AFTER), halt_at=point).kill()
    # Without the new mark, the old release would go on writing here.
    assert (root / "store" / f"format-{FORMAT_VERSION}").exists()
    assert searches(plan(root, KEYS, AFTER)) == 0
    assert outcome(root) == undisturbed and leftovers(root) == []
    assert not (root / "store" / "format-1").exists()
