"""This module writes counts, short lists, and notes on where distances come from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 route" or "3 routes"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_few(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def tally(number: int, plural: str) -> str:
    """Return a number with a phrase such as "stops left out", made singular if the number is 1."""
    phrase = re.sub(r"s\b", "", plural, count=1) if number == 1 else plural
    return f"{number:,} {phrase}"


class MileageNotes(NamedTuple):
    """Mileage notes say how km were measured, and warn of plans made on estimates after a fault."""

    basis: str
    warnings: list[str]

    @property
    def lines(self) -> list[str]:
        """Return the sentence on how km were measured, if there is one, and then the warnings."""
        return [*filter(None, [self.basis]), *self.warnings]


def km_basis(rows: Iterable[Mapping[str, Any]]) -> str:
    """Return a sentence that says whether km are on roads or are estimates from straight lines.

    Each row needs ``road_map`` and ``road_fault``.
    """
    # A route that changed while its server was down keeps its map, but its new legs are estimates.
    maps = {name for row in rows for name in [row["road_map"], *[None] * bool(row["road_fault"])]}
    if not (named := sorted(filter(None, maps))):
        return "Km are estimates from straight lines." if maps else ""
    others = "; some are estimates from straight lines" if None in maps else ""
    return f"Km are on the roads of {' and '.join(named)}{others}."


def mileage_notes(zone_waves: pl.DataFrame) -> MileageNotes:
    """Return the mileage notes for some rows of ``zone_waves``."""
    failed = zone_waves.drop_nulls("road_fault").sort("starts_at", "zone")
    warnings = [
        f"Planned on estimates: {counted(len(rows), 'zone-wave')}, "
        f"from {rows['wave'][0]} in {rows['zone'][0]}. {fault}."
        for (fault,), rows in failed.group_by("road_fault", maintain_order=True)
    ]
    return MileageNotes(km_basis(zone_waves.filter(status="planned").to_dicts()), warnings)
