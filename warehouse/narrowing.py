"""Views over some rows alone. DuckDB would work out a year's rows first, and filter them last."""

from warehouse.schema import view_query

# Of the days from $first to $last. A wave's name begins with its day.
IN_DAYS = "(wave >= $first::TEXT AND wave < ($last + 1)::TEXT)"


def _narrowed(view: str, **conditions: str) -> str:
    """A subquery in which each of these tables has only the rows that meet its condition."""
    tables = (f"{name} AS (FROM warehouse.{name} WHERE {own})" for name, own in conditions.items())
    return f"(WITH {', '.join(tables)} FROM ({view_query(view)}\n))"


_OF_ORDERS = dict.fromkeys(("orders", "route_stops", "outcomes"), "order_id IN $ids")
# These two are for the orders, and for events the drivers too, whose ids are $ids.
ORDER_STATES = _narrowed("order_states", record="id IN $ids", **_OF_ORDERS)
EVENTS = _narrowed("events", record="id IN $ids", outcomes="order_id IN $ids")
PAY_LINES = _narrowed(
    "pay_lines",
    **dict.fromkeys(("allocations", "zone_waves", "drivers", "outcomes", "orders"), IN_DAYS),
)
