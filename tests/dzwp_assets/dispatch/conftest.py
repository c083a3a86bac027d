import shutil

import pytest

from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, TEN, TODAY
from tests.support import configure_inbox, drop, orders, plan, sign_ups


@pytest.fixture(scope="session")
def _morning(tmp_path_factory):
    root = configure_inbox(tmp_path_factory.mktemp("morning"), dispatch={"pay_rate": 2})
    later = [d | {"driver_id": f"at-{w[11:13]}"} for w in (NINE, TEN) for d in sign_ups(w, [9])]
    drop(root, orders=orders(EIGHT, [1] * 6), drivers=sign_ups(EIGHT, [3, 3, 2, 3]) + later)
    plan(root, TODAY)
    return root


@pytest.fixture
def morning(_morning, tmp_path):
    """d0 and d1 have three orders each at 08:00, which pay 2. d2 has room for two, d3 for three."""
    return shutil.copytree(_morning, tmp_path / "morning")
