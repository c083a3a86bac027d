"""The inputs that the faults interrupt, and a look at what the warehouse shows.

Two waves of two zones have been published. Then new files come, which change all four
zone-waves. The first wave postpones an order to the second, both before and after.
"""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from dzwp_assets.ledger.database import Ledger
from tests.support import DEPOTS, configure_inbox, drop, orders, plan, rows, sign_ups
from warehouse.sql.queries import reading
from warehouse.sql.schema import WAVE_TABLES
from warehouse.store.store import Store

# The real command goes by the real clock, and would find past waves frozen.
NOW = datetime.now(UTC)
DAYS = [str(NOW.date() + timedelta(days)) for days in (3, 4)]
STARTED = NOW + timedelta(5)
KEYS = FIRST, SECOND = [f"{day}T08:00" for day in DAYS]
ZONE_WAVES = len(KEYS) * len(DEPOTS)


def begin(root):
    calendar = {"start": DAYS[0], "waves_per_day": 1}
    return drop_files(configure_inbox(root, calendar=calendar, search={"workers": 1}), 1)


def drop_files(root, size):
    sizes = {FIRST: [size, 4, 5, 6, 6 + size], SECOND: [size, 2, 3]}
    places = [(wave, zone) for wave in KEYS for zone in DEPOTS]
    drop(
        root,
        orders=[row for w, z in places for row in orders(w, sizes[w], z, f"{z}-{w[:10]}")],
        drivers=[row for w, z in places for row in sign_ups(w, [10, 10], z)],
    )
    return root


def replan(root, keys=KEYS, now=NOW, **options):
    """Plan at a time that the real command can follow, as the ledger's clock never goes back."""
    return plan(root, keys, now, **options)


def local(clock):
    """That time of the first wave's day."""
    moment = datetime.fromisoformat(f"{DAYS[0]}T{clock}").replace(tzinfo=ZoneInfo("Europe/Berlin"))
    return moment.astimezone(UTC)


def no_show(root, clock="08:05"):
    """Put in the inbox that the driver north-d0 has not come for the first wave."""
    event = {"driver_id": "north-d0", "wave": FIRST, "status": "no_show", "at": local(clock)}
    drop(root, events=[event])
    return root


def routes(root, wave):
    """By driver, the orders that they are sent out with."""
    sql = "SELECT driver_id, order_ids FROM dispatched_routes WHERE scenario = 'base' AND wave = ?"
    return dict(rows(root, sql, wave))


def shown(root):
    """Every dispatched row, of one publication."""
    with reading(root / "warehouse.duckdb") as connection:
        return rows_of(connection)


def rows_of(connection):
    connection.execute("SET TimeZone = 'UTC'")
    sql = "FROM {} WHERE scenario = 'base' ORDER BY ALL"
    names = *WAVE_TABLES, "pay_lines"
    return {name: connection.sql(sql.format(name)).pl().rows() for name in names}


def leftovers(root):
    """What a finished run should not leave behind: scratch files, and plans that do not count."""
    store = Store(root)
    with closing(Ledger(store)) as ledger:
        named = ledger.column("SELECT file FROM plans WHERE file IS NOT NULL")
    spare = set(store.root.glob("waves/*/*")) - {store.root / file for file in named}
    scratch = {*store.root.rglob("*.part*"), *root.glob("*.part"), *root.glob(".backup*")}
    return sorted(spare | scratch)
