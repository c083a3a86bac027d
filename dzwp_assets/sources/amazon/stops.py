"""This module groups Amazon's packages into orders that a vehicle can carry."""

from collections import Counter
from math import floor

import polars as pl

from dzwp_assets.sources.amazon.reading import RawRoutes

STOP = ["route", "stop"]

# Rounded first, so that the order of a sum never tips it into the next litre.
_WHOLE_SIZE = pl.col("size").sum().round(6).ceil().clip(lower_bound=1)


def usable_packages(raw: RawRoutes, counts: Counter[str]) -> pl.DataFrame:
    """Return the packages whose size and place are known, and count the others in ``counts``."""
    drop_offs = raw.places.filter(type="Dropoff").drop("type")
    listed = raw.packages.join(drop_offs, STOP, how="semi")
    measured = listed.drop_nulls("litres")
    placed = drop_offs.drop_nulls(["lat", "lng"])
    counts["stops read"] = drop_offs.height
    counts["packages read"] = raw.packages.height + counts["packages left out: no such stop"]
    counts["stops left out: no coordinates"] = drop_offs.height - placed.height
    counts["stops left out: no packages"] = placed.join(measured, STOP, how="anti").height
    counts["packages left out: no such stop"] += raw.packages.height - listed.height
    counts["packages left out: no dimensions"] = listed.height - measured.height
    return measured.join(placed, STOP)


def as_orders(packages: pl.DataFrame, unit: str, capacity: float) -> pl.DataFrame:
    """Return one order for each stop, or several if the stop's packages exceed ``capacity``.

    The rows are sorted, and ``part`` counts each stop's orders from 0.
    """
    room = floor(capacity)
    sized = packages.with_columns(size=pl.col("litres") if unit == "litres" else pl.lit(1.0))
    too_big = _WHOLE_SIZE.over(STOP) > room
    split = sized.filter(too_big).sort(*STOP, "size", "service_seconds", descending=True)
    sizes_by_stop = split.group_by(STOP, maintain_order=True).agg("size")["size"].to_list()
    parts = [part for sizes in sizes_by_stop for part in _first_fit(sizes, room)]
    parted = pl.concat(
        [
            sized.filter(~too_big).with_columns(part=pl.lit(0, pl.Int32)),
            split.with_columns(part=pl.Series(parts, dtype=pl.Int32)),
        ]
    )
    seconds, closes = pl.col("service_seconds"), pl.col("closes").min()
    orders = parted.group_by(*STOP, "part").agg(
        pl.col("zone", "lat", "lng").first(),
        size=_WHOLE_SIZE,
        # An order's window is the overlap of its packages' windows. Windows that open after the
        # first has closed are ignored.
        opens=pl.col("opens").filter(~(pl.col("opens") >= closes).fill_null(False)).max(),
        closes=closes,
        service_minutes=pl.when(seconds.null_count() == 0).then(seconds.sum().round(3) / 60),
    )
    refusal = pl.format(
        f"a package of {{}} {unit} is too big for the largest vehicle ({capacity:g})",
        pl.col("size").cast(pl.Int64),
    )
    return orders.sort("zone", *STOP, "part").select(
        "zone",
        "part",
        "lat",
        "lng",
        "size",
        "service_minutes",
        "opens",
        "closes",
        label=_label(),
        refusal=pl.when(pl.col("size") > room).then(refusal),
    )


def _first_fit(sizes: list[float], room: int) -> list[int]:
    """Return the part that each package joins, by first fit. An oversized one is a part alone."""
    loads: list[float] = []
    parts = []
    for size in sizes:
        part = next((at for at, load in enumerate(loads) if load + size <= room), len(loads))
        if part == len(loads):
            loads.append(0.0)
        loads[part] += size
        parts.append(part)
    return parts


def _label() -> pl.Expr:
    """Return the expression for an order's label, such as 00143bdd-AD.

    A label is the start of the route's id and the stop's id. The orders of a split stop end in .1,
    .2 and so on.
    """
    route = pl.col("route")
    short = route.str.strip_prefix("RouteID_").str.head(8)
    name = pl.when(route.n_unique().over(short) == 1).then(short).otherwise(route)
    part = pl.when(pl.len().over(STOP) > 1).then(pl.format(".{}", pl.col("part") + 1))
    return pl.concat_str(name, pl.lit("-"), "stop", part, ignore_nulls=True)
