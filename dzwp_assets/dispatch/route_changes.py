"""Whose routes a new plan changes, so that they can be told."""

from datetime import datetime

import polars as pl

from warehouse.schema import wave_table
from warehouse.versions import Tables


def route_changes(was: Tables, tables: Tables, now: datetime) -> pl.DataFrame:
    """The wave's changes so far, and those from ``was``, which is empty for a first plan."""
    before, after = _routes(was) if was else {}, _routes(tables)
    earlier = was.get("route_changes", wave_table("route_changes"))
    revision = max(earlier["revision"], default=int(bool(before))) + 1
    changes = [
        {
            "zone": (after.get(id_) or before[id_])[0][0],
            "driver_id": id_,
            "revision": revision,
            "issued_at": now,
            "change": "new" if id_ not in before else "changed" if id_ in after else "removed",
        }
        for id_ in sorted(before | after)
        if before.get(id_) != after.get(id_)
    ]
    return pl.concat([earlier, wave_table("route_changes", changes)])


def _routes(tables: Tables) -> dict[str, list[tuple]]:
    stops = tables["route_stops"].select(
        "driver_id", "zone", "order_id", "lat", "lng", pl.col("begins_at").dt.truncate("1m")
    )
    return dict(stops.rows_by_key("driver_id"))
