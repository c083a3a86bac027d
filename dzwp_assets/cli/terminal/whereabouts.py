"""One order's story, for `dzwp where`."""

from datetime import datetime
from zoneinfo import ZoneInfo

from duckdb import DuckDBPyConnection

from dzwp_assets.sources.inbox.errors import table_label
from dzwp_assets.sources.inbox.ids import clean_id
from warehouse.narrowing import EVENTS, ORDER_STATES

_NAMED = r"""
SELECT id FROM (SELECT id FROM record WHERE kind = 'order' UNION ALL SELECT order_id FROM orders)
WHERE id = $id OR id[12:] = $id AND id SIMILAR TO '\d{4}-\d\d-\d\d/.*'
GROUP BY id ORDER BY id DESC LIMIT 3
"""
_STOP = "FROM route_stops WHERE scenario = 'base' AND order_id = ? AND wave = ? AND driver_id = ?"
_EVENTS = f'FROM {EVENTS} WHERE order_id IS NOT NULL ORDER BY "at"'
_WAITS = """
SELECT wave, reason FROM orders JOIN (SELECT scenario, zone, wave, starts_at FROM zone_waves)
    USING (scenario, zone, wave)
WHERE scenario = 'base' AND order_id = ? AND status = 'postponed' ORDER BY starts_at
"""


def whereabouts(connection: DuckDBPyConnection, order_id: str, timezone: ZoneInfo) -> list[str]:
    """No lines if the order is not known. A daily number finds its last few days' orders."""
    found = connection.sql(_NAMED, params={"id": clean_id(order_id)}).fetchall()
    return [line for (id_,) in found for line in _story(connection, id_, timezone)]


def _story(connection: DuckDBPyConnection, order_id: str, timezone: ZoneInfo) -> list[str]:
    def ask(sql: str, *more: str) -> list[dict]:
        return connection.sql(sql, params=[order_id, *more]).pl().to_dicts()

    def view(sql: str) -> list[dict]:
        return connection.sql(sql, params={"ids": [order_id]}).pl().to_dicts()

    def local(moment: datetime) -> str:
        return f"{moment.astimezone(timezone):%Y-%m-%d %H:%M}"

    lines = []
    for order in view(f"FROM {ORDER_STATES}"):
        reason = f": {order['reason']}" if order["reason"] else ""
        lines.append(f"Order {order_id} is {order['state']}{reason}")
        if place := [f"{name} {order[name]}" for name in ("zone", "wave") if order[name]]:
            lines.append("  In " + ", ".join(place))
        for stop in ask(_STOP, order["wave"], order["driver_id"]) if order["driver_id"] else ():
            due = local(stop["begins_at"])
            lines.append(f"  Stop {stop['stop']} of driver {stop['driver_id']}, at about {due}")
        if waits := ask(_WAITS):
            more = f" and {len(waits) - 1} more" if waits[1:] else ""
            lines.append(f"  Postponed in {waits[0]['wave']}{more}: {waits[0]['reason']}")
        for event in view(_EVENTS):
            remark = f": {event['remark']}" if event["remark"] else ""
            lines.append(f"  {event['event'].capitalize()} at {local(event['at'])}{remark}")
        if order["row"]:
            table = table_label(order["file"], order["sheet"])
            lines.append(f"  From {table}, row {order['row']}, as of {local(order['received_at'])}")
    return lines
