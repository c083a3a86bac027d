"""Ways to make things happen in a morning of real drivers, and to see what came of them."""

from dzwp_assets.dispatch.decisions import undo
from dzwp_assets.exports.text.notices import notices
from dzwp_assets.workspace import Workspace
from tests.support import DAY, WAVES, at, drop, inserter_at, plan, rows
from warehouse.sql.queries import reading

EIGHT, NINE, TEN = TODAY = WAVES[:3]


def of_order(order_id, status, clock, **more):
    return {"order_id": order_id, "status": status, "at": f"{DAY} {clock}", **more}


def of_driver(driver_id, status, clock, wave=EIGHT, **more):
    return {"driver_id": driver_id, "wave": wave, "status": status, "at": f"{DAY} {clock}", **more}


def happen(root, clock, *events):
    """As the sensor would, with each batch written over the last."""
    drop(root, events=list(events))
    plan(root, TODAY, at(clock), move_on=True)


def routes(root, wave=EIGHT):
    sql = "SELECT driver_id, order_ids FROM dispatched_routes WHERE scenario = 'base' AND wave = ?"
    return dict(rows(root, sql, wave))


def state(root, order_id):
    sql = "SELECT state, wave, driver_id FROM order_states WHERE order_id = ?"
    [found] = rows(root, sql, order_id)
    return found


def pay(root, driver_id):
    sql = "SELECT item, basis, amount FROM pay_lines WHERE driver_id = ? AND item != 'mileage'"
    return sorted(rows(root, sql, driver_id))


def owed(root, day=DAY):
    """Each driver's total on a day's statements."""
    sql = "SELECT driver_id, sum(amount) FROM pay_lines WHERE scenario = 'base' AND day = ?::DATE"
    return dict(rows(root, f"{sql} GROUP BY ALL", day))


def entry_of(root, event):
    [(number,)] = rows(root, "SELECT max(entry) FROM events WHERE event = ?", event)
    return number


def take_back(root, clock, entry):
    undo(inserter_at(root, at(clock)), entry)
    plan(root, TODAY, at(clock), move_on=True)


def told(root, now):
    workspace = Workspace.open(root)
    with reading(workspace.store.database) as connection:
        return notices(connection, workspace.settings.calendar, now)


def faults(root):
    return [fault for (own,) in rows(root, "SELECT faults FROM inbox_files") for fault in own]
