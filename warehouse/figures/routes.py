"""This module draws the routes and adjusted profits of the cheapest and the dispatched plan."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from warehouse.maps.route_map import RouteMap, road_notes
from warehouse.maps.route_styles import RouteStyle, VehicleStyle, legend_of, route_colours
from warehouse.reports.zone_wave import ZoneWave, route_styles
from warehouse.style.palette import COLOURS, INK, MUTED, STREET
from warehouse.style.plots import caption, label, legend, new_figure, short

_MOST_NUMBERED = 24
_MOST_NAMED = 10
_CAPTION_WIDTH = 140
_BADGES = {"circle": ("o", 12), "square": ("s", 11), "diamond": ("D", 10.5)}  # marker and size


def routes_figure(zone_wave: ZoneWave) -> Figure:
    """Draw maps of the cheapest and dispatched routes, each above its drivers' adjusted profits.

    Where vehicles differ, each type has its own line and its own shape around the driver's number.

    Parameters
    ----------
    zone_wave : ZoneWave
        The result of ``reports.read_zone_wave``.

    Examples
    --------
    >>> figure = figures.routes_figure(reports.read_zone_wave())
    """
    row, reports = zone_wave.terms, zone_wave.equity_reports
    area = zone_wave.area
    cheapest, dispatched = zone_wave.side_by_side
    both = [routes["order_ids"].to_list() for routes in (cheapest, dispatched)]
    colours = [COLOURS[number] for number in route_colours(area, *both)]
    styles = route_styles(zone_wave, area, cheapest["driver_id"])
    streets = [area.project(line) for line in zone_wave.streets]
    figure, panels = new_figure(2, 2, size=(9, 7), sharey="row", height_ratios=(2.6, 1))
    plans = [
        ("Cheapest", cheapest, zone_wave.cheapest, reports.filter(budget=0)),
        ("Dispatched", dispatched, zone_wave.dispatched, reports.filter("dispatched")),
    ]
    for (name, routes, own, report), above, below in zip(
        plans, panels[:2], panels[2:], strict=True
    ):
        above.add_collection(LineCollection(streets, colors=STREET, linewidths=0.6, zorder=1))
        _draw_map(above, area, routes, colours, styles)
        _draw_profits(below, routes["adjusted_profit"], own["adjusted_profit"], colours, styles)
        cost, inequity = report.select("cost", "inequity").row(0)
        title = f"{name}\ncost {cost:,.2f}, {row['measure']} {inequity:.3f}"
        is_left = above is panels[0]
        label(above, title, "East of the depot (km)", "North of the depot (km)" if is_left else "")
        label(below, x="Driver (dashed: their mean)", y="Adjusted profit" if is_left else "")
    place = ". ".join(filter(None, [f"{row['zone']}, {row['wave']}", area.depot_note]))
    lines = [f"{place}. A route ends at its driver's number.", f"Source: {row['source']}"]
    if row.get("road_map"):
        drawn = ((s.area, route) for plan in both for s, route in zip(styles, plan, strict=True))
        lines.append(f"Roads: {row['road_map']}. {road_notes(drawn)}")
    if vehicles := legend_of(styles):
        keys = [_legend_key(vehicle) for vehicle in vehicles]
        legend(figure, handles=keys, loc="outside upper right", ncols=len(keys), handlelength=3.5)
    caption(figure, "\n".join(fill(line, _CAPTION_WIDTH) for line in lines))
    return figure


def _draw_map(
    axes: Axes,
    area: RouteMap,
    routes: pl.DataFrame,
    colours: Sequence[str],
    styles: Sequence[RouteStyle],
) -> None:
    (east, north), half = area.centre, area.side_km / 2
    axes.set(xlim=(east - half, east + half), ylim=(north - half, north + half), aspect="equal")
    axes.grid(visible=False)
    for number, order_ids in enumerate(routes["order_ids"].to_list(), start=1):
        if not order_ids:
            continue
        x, y = zip(*(area.stops[order_id] for order_id in order_ids), strict=True)
        colour, (own_area, vehicle) = colours[number - 1], styles[number - 1]
        approach, onward = own_area.lines(order_ids)
        axes.plot(*approach.T, ":", color=colour, linewidth=0.9, alpha=0.7)
        axes.plot(*onward.T, color=colour, linewidth=1.3, linestyle=(0, vehicle.dashes))
        marker, size = _BADGES[vehicle.badge]
        axes.plot(x, y, marker, color=colour, markersize=size / 4.5)
        axes.plot(x[-1], y[-1], marker, color=colour, mfc="white", markersize=size, zorder=3)
        axes.text(x[-1], y[-1], str(number), ha="center", va="center_baseline", fontsize=7.5)
    axes.plot(0, 0, "s", color=INK, markersize=7)
    name = axes.annotate("Depot", (0, 0), (6, 5), textcoords="offset points", fontsize=8.5)
    name.set(color=INK, path_effects=[withStroke(linewidth=3, foreground="white")])


def _legend_key(vehicle: VehicleStyle) -> Line2D:
    (marker, size), name = _BADGES[vehicle.badge], short(vehicle.name or "")
    badge: dict[str, Any] = {"mfc": "white", "marker": marker, "markersize": size * 0.7}
    return Line2D([], [], color=INK, lw=1.3, linestyle=(0, vehicle.dashes), label=name, **badge)


def _draw_profits(
    axes: Axes,
    profits: pl.Series,
    own: pl.Series,
    colours: Sequence[str],
    styles: Sequence[RouteStyle],
) -> None:
    """Draw a bar for each driver of either plan, and the mean of this plan's ``own`` drivers."""
    numbers = range(1, len(profits) + 1)
    axes.bar(numbers, profits.to_list(), 0.7, color=colours)
    if len(own):
        axes.axhline(own.to_numpy().mean(), color=MUTED, linestyle="--", linewidth=1)
    if len(profits) <= _MOST_NUMBERED:
        names = [short(style.vehicle.name or "") * (len(styles) <= _MOST_NAMED) for style in styles]
        axes.set_xticks(numbers, [f"{n}\n{name}".strip() for n, name in enumerate(names, 1)])
