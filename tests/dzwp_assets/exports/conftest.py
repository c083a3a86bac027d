"""Two troubled days of a platform whose ids are awkward in every way."""

from datetime import date
from types import SimpleNamespace

import pytest

from dzwp_assets.exports.days import DispatchDays
from dzwp_assets.exports.files.writer import export
from dzwp_assets.planning.progress import silent
from dzwp_assets.workspace import Workspace
from tests.support import AFTER, DEPOTS, WAVES, configure_inbox, drop, orders, plan, sign_ups
from warehouse.sql.queries import reading

_ZONE = "<i>O'Hare</i> & $1; --"
_DRIVERS = ["007", "7", "=1+1", "../up", "Ann", "ann", "CON", "<script>x()</script>"]
_ORDERS = ["0012", "NA", "{=A1}", "<r>1</r>", "@x", "'q", "1e5", '"><img src=x>', "http://a.b"]


@pytest.fixture(scope="package")
def platform(tmp_path_factory):
    """North needs a bonus driver, has an order too big for all, and ends with two waiting.

    The awkward zone has no drivers at 08:00, so its orders go at 09:00.
    """
    root = configure_inbox(
        tmp_path_factory.mktemp("platform"),
        zones={_ZONE: {"depot": DEPOTS["south"]}},
        dispatch={"shortage": "bonus", "pay_rate": 0.335, "max_minutes": 90, "budget_percent": 30},
        carry_over={"enabled": True},
    )
    early, later, last, next_day = WAVES[:4]
    awkward = zip(orders(early, [6] * 7 + [3, 3], "south"), _ORDERS, strict=True)
    queue = zip(sign_ups(later, [6] * 8, "south"), _DRIVERS, strict=True)
    drop(
        root,
        orders=[
            *orders(early, [4, 5, 6, 3, 7, 8, 2, 5, 6, 5, 99]),
            *orders(last, [9] * 3),
            *orders(next_day, [9] * 3, prefix="next"),
            *(order | {"zone": _ZONE, "order_id": id_} for order, id_ in awkward),
        ],
        sign_ups=[
            *sign_ups(early, [20, 20, 30], bonuses=[0, 0, 0.15]),
            *sign_ups(last, [20]),
            *sign_ups(next_day, [20]),
            *(driver | {"zone": _ZONE, "driver_id": id_} for driver, id_ in queue),
        ],
    )
    plan(root, WAVES[:4])
    calendar = Workspace.open(root).settings.calendar
    return SimpleNamespace(
        root=root, calendar=calendar, zone=_ZONE, drivers=_DRIVERS, orders=_ORDERS
    )


@pytest.fixture(scope="package")
def exported(platform):
    """The folder with everything for both days."""
    out = platform.root / "exports"
    with reading(platform.root / "warehouse.duckdb") as connection:
        days = DispatchDays(
            connection, date(2026, 3, 2), date(2026, 3, 3), AFTER, platform.calendar
        )
        export(days, out, ["report", "manifests", "pay", "routes"], "xlsx", silent)
    return out
