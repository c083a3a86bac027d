"""This module finds the zone that each row belongs to, and checks the orders' coordinates."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text
from dzwp_assets.sources.inbox.parse.cells import is_blank
from dzwp_assets.sources.inbox.parse.columns import ORDER
from dzwp_assets.sources.inbox.parse.layout import Table
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import plain_name
from solver.model.geometry import great_circle_km

Causes = list[tuple[int, str]]  # each with its row's place in the table


def place_rows(
    table: Table, lats: Sequence[float | None], lngs: Sequence[float | None], rules: Rules
) -> tuple[list[str | None], Causes]:
    """Return each row's zone, or None if it is unknown, and the faults of the rows."""
    zones, causes = _named_zones(table, rules)
    if table.header.kind is ORDER and not rules.zones:
        far = ((n, lat) for n, lat in enumerate(lats) if lat is not None and abs(lat) > 90)
        causes += [(n, f"lat {lat:.10g} should be from -90 to 90") for n, lat in far]
    elif table.header.kind is ORDER and zones:
        causes += _locate(zones, np.array([lats, lngs], dtype=float).T, rules)
    if len(rules.zones) == 1:
        return [rules.zones[0].name] * len(zones), causes
    return zones, causes


def _named_zones(table: Table, rules: Rules) -> tuple[list[str | None], Causes]:
    names = [zone.name for zone in rules.zones]
    cells = table.cells.get("zone") if rules.calendar else None
    cells = cells or [""] * len(table.rows)

    @cache
    def match(cell: Cell) -> str | None:
        readings = table.sheet.readings(as_text(cell))
        if readings[0] in names:
            return readings[0]
        alike = [name for name in names if plain_name(name) in map(plain_name, readings)]
        return alike[0] if len(alike) == 1 else None

    zones = list(map(match, cells))
    causes = []
    for index, (cell, zone) in enumerate(zip(cells, zones, strict=True)):
        if zone is None and not is_blank(cell):
            causes.append((index, f"zone {as_text(cell)!r:.60} is not one of {', '.join(names)}"))
        elif zone is None and table.header.kind is not ORDER and len(names) > 1:
            causes.append((index, "zone is missing"))
    return zones, causes


def _locate(zones: list[str | None], places: np.ndarray, rules: Rules) -> Causes:
    """Fill in the nearest zone where none is named, and find the places that are too far off."""
    numbers = {zone.name: number for number, zone in enumerate(rules.zones)}
    named = np.array([numbers.get(zone or "", -1) for zone in zones])
    known = ~np.isnan(places).any(axis=1)
    chosen, km = _reach(places, named, rules)
    limit = rules.settings.max_km
    near = (km <= limit) & (np.abs(places[:, 0]) <= 90)
    for index in np.flatnonzero(near).tolist():
        zones[index] = rules.zones[chosen[index]].name
    far = np.flatnonzero(known & ~near)
    slips = {
        "look swapped": places[far, ::-1],
        "look as if lng has the wrong sign": places[far] * (1, -1),
        "look as if lat has the wrong sign": places[far] * (-1, 1),
    }
    mended = {slip: _reach(fixed, named[far], rules) for slip, fixed in slips.items()}
    causes = []
    for n, index in enumerate(far.tolist()):
        lat, lng = places[index]
        if slip := next((slip for slip, (_, away) in mended.items() if away[n] <= limit), None):
            zones[index] = rules.zones[mended[slip][0][n]].name
        elif abs(lat) > 90:
            slip = "are no place: lat should be from -90 to 90"
        else:
            slip = (
                f"are {km[index]:,.0f} km from the depot, over the limit of {limit:g}; "
                f"if that is right, {rules.remedy('max_km')}"
            )
        causes.append((index, f"lat {lat:.10g} and lng {lng:.10g} {slip}"))
    return causes


def _reach(places: np.ndarray, named: np.ndarray, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """Return each place's zone (the named one, or else the nearest) and its km from the depot."""
    centres = np.array([zone.centre for zone in rules.zones])
    depots = np.array([zone.depot for zone in rules.zones])
    chosen = np.where(named < 0, great_circle_km(places, centres).argmin(axis=1), named)
    return chosen, great_circle_km(places, depots)[np.arange(len(places)), chosen]
