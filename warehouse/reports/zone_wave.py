"""This module reads one planned zone-wave, and prepares its map and its frontier for drawing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl
from numpy.typing import NDArray

from warehouse.errors import WarehouseError
from warehouse.location import DATABASE_FILE, Folder, find_workspace
from warehouse.maps.route_map import RouteMap, merged, paths_of, route_map
from warehouse.maps.route_styles import RouteStyle, vehicle_styles
from warehouse.maps.streets import Streets
from warehouse.sql.queries import reading
from warehouse.sql.schema import BASE

_TYPICAL = """
SELECT z.* FROM zone_waves z JOIN equity_reports USING (scenario, zone, wave)
WHERE dispatched AND scenario = $scenario
    AND zone = coalesce($zone, zone) AND wave = coalesce($wave, wave)
ORDER BY abs(improvement - median(improvement) OVER ()), wave, zone LIMIT 1
"""

_PAST_LAST_BUDGET = 1.2


class ZoneWave(NamedTuple):
    """This class holds the rows of one planned zone-wave. ``read_zone_wave`` returns one.

    Attributes
    ----------
    terms : dict
        The zone-wave's row of ``zone_waves``.
    orders, frontiers, equity_reports, allocations : polars.DataFrame
        The zone-wave's rows of the tables with these names.
    legs : polars.DataFrame or None
        The zone-wave's rows of ``legs``, if it was planned on roads.
    streets : list of numpy.ndarray
        The (lng, lat) lines of the streets behind the zone-wave's map.
    drivers : polars.DataFrame or None
        The zone-wave's rows of ``drivers``.
    """

    terms: dict[str, Any]
    orders: pl.DataFrame
    frontiers: pl.DataFrame
    equity_reports: pl.DataFrame
    allocations: pl.DataFrame
    legs: pl.DataFrame | None = None
    streets: Sequence[NDArray] = ()
    drivers: pl.DataFrame | None = None

    @property
    def area(self) -> RouteMap:
        """Return a flat map of the planned stops and the paths between them."""
        depot, paths = (self.terms["depot_lat"], self.terms["depot_lng"]), None
        if self.legs is not None:
            paths = merged(paths_of(self.legs))
        driven = self.allocations["order_ids"].explode().unique()
        is_driven = pl.col("order_id").is_in(driven.implode())
        returns = self.terms.get("return_to_depot", False)
        return route_map(*depot, self.orders.filter(is_driven), paths, returns)

    @property
    def cheapest(self) -> pl.DataFrame:
        """Return the cheapest plan's routes, sorted by driver id."""
        return self.allocations.filter(budget=0).sort("driver_id")

    @property
    def dispatched(self) -> pl.DataFrame:
        """Return the dispatched plan's routes, sorted by driver id."""
        return self.allocations.filter("dispatched").sort("driver_id")

    @property
    def side_by_side(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Return ``cheapest`` and ``dispatched``, padded with empty routes so drivers match."""
        drivers = pl.concat([self.cheapest, self.dispatched]).select("driver_id").unique()
        before, after = (
            drivers.join(routes, "driver_id", "left")
            .with_columns(pl.col("order_ids").fill_null([]), pl.col(pl.Float64).fill_null(0.0))
            .sort("driver_id")
            for routes in (self.cheapest, self.dispatched)
        )
        return before, after


def route_styles(zone_wave: ZoneWave, area: RouteMap, driver_ids: pl.Series) -> list[RouteStyle]:
    """Return how each of these drivers is drawn on a zone-wave's ``area``."""
    # A warehouse that has not been upgraded yet knows nothing of vehicles.
    if zone_wave.drivers is None or "vehicle" not in zone_wave.drivers:
        return [RouteStyle(area)] * len(driver_ids)
    drivers = driver_ids.to_frame().join(
        zone_wave.drivers, "driver_id", "left", maintain_order="left"
    )
    paths = {} if zone_wave.legs is None else paths_of(zone_wave.legs)
    areas = {profile: area.along(paths.get(profile, {})) for profile in {*drivers["profile"]}}
    default_profile = pl.lit(zone_wave.terms["profile"], pl.String)
    vehicles = vehicle_styles(drivers.with_columns(pl.col("profile").fill_null(default_profile)))
    return [RouteStyle(areas[p], own) for p, own in zip(drivers["profile"], vehicles, strict=True)]


def read_zone_wave(
    zone: str | None = None,
    wave: str | None = None,
    scenario: str = BASE,
    *,
    workspace: Folder = None,
) -> ZoneWave:
    """Read one planned zone-wave. If several match, read the one with the median improvement.

    Parameters
    ----------
    zone : str, optional
        The zone's name.
    wave : str, optional
        The wave's key.
    scenario : str
        The scenario's name. ``"base"`` is what was dispatched.

    Returns
    -------
    ZoneWave

    Raises
    ------
    WarehouseError
        No planned zone-wave matches.

    Examples
    --------
    >>> typical = reports.read_zone_wave()
    >>> typical.dispatched["load"].sum() == typical.cheapest["load"].sum()
    True
    """
    with reading(find_workspace(workspace) / DATABASE_FILE) as connection:
        asked = {"scenario": scenario, "zone": zone, "wave": wave}
        found = connection.sql(_TYPICAL, params=asked).pl()
        if found.is_empty():
            named = ", ".join(f"{key} {value!r}" for key, value in asked.items() if value)
            raise WarehouseError(f"no zone-wave has a plan for {named}; `dzwp run` plans waves")
        row = found.row(0, named=True)
        place = [row[key] for key in asked]

        def rows(table: str) -> pl.DataFrame:
            sql = f"FROM {table} WHERE scenario = ? AND zone = ? AND wave = ?"
            return connection.sql(sql, params=place).pl()

        zone_wave = ZoneWave(
            row, rows("orders"), rows("frontiers"), rows("equity_reports"), rows("allocations")
        )._replace(drivers=rows("drivers"))
        # A warehouse that has not been upgraded yet knows nothing of roads.
        if not row.get("road_map"):
            return zone_wave
        zone_wave = zone_wave._replace(legs=rows("legs"))
        return zone_wave._replace(streets=Streets(connection).within(zone_wave.area.bounds))


class TradeOff(NamedTuple):
    """A trade-off is a zone-wave's frontier as it is drawn: inequity against extra cost.

    Costs and budgets are in percent above the cheapest plan's cost. ``costs`` and ``inequities``
    run from the cheapest plan to the fairest, and ``dispatched`` is an index into them.
    """

    measure: str
    costs: list[float]
    inequities: list[float]
    budgets: list[float]
    dispatched: int
    improvement: float | None

    @property
    def reach(self) -> float:
        """Return the extra cost at which the drawing ends, a little past the largest budget.

        The fairest plans are cut off, because they can cost many times any budget.
        """
        return _PAST_LAST_BUDGET * max(*self.budgets, 1.0)

    @property
    def plans_in_reach(self) -> int:
        """Return how many plans are cheap enough to be drawn."""
        return sum(cost <= self.reach for cost in self.costs)

    @property
    def title(self) -> str:
        """Return the drawing's title, which says how many of the plans are shown."""
        count, shown = len(self.costs), self.plans_in_reach
        if shown < count:
            return f"Frontier: the cheapest {shown} of {count} plans"
        return f"Frontier: {count} plans" if count > 1 else "Frontier: one plan"


def trade_off(plans: pl.DataFrame, reports: pl.DataFrame) -> TradeOff:
    """Make a trade-off from one zone-wave's rows of ``frontiers`` and ``equity_reports``."""
    dispatched = reports.filter("dispatched")
    if plans.is_empty() or dispatched.height != 1 or plans["plan"].is_duplicated().any():
        raise WarehouseError(
            "give the frontiers and equity_reports rows of exactly one planned zone-wave: "
            "filter both by scenario, zone and wave"
        )
    plans = plans.sort("plan")
    extra = plans["cost"] - plans["cost"][0]
    dearest = reports.sort("cost_increase").row(-1, named=True)
    # Budgets count the zone-wave's penalty, which shows in these rows only through cost_increase.
    increase = dearest["cost_increase"]
    base = extra[dearest["plan"]] / increase if increase else plans["cost"][0]
    return TradeOff(
        measure=plans["measure"][0],
        costs=(100 * extra / (base or 1.0)).to_list(),
        inequities=plans["inequity"].to_list(),
        budgets=(100 * reports["budget"]).sort().to_list(),
        dispatched=dispatched["plan"][0],
        improvement=dispatched["improvement"][0],
    )
