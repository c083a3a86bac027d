"""This module refuses rows that look like orders, but are pick-ups or the depot."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text
from dzwp_assets.sources.inbox.parse.columns import JOINT
from dzwp_assets.sources.inbox.parse.statuses import words_of
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.zones import Causes
from dzwp_assets.sources.inbox.rules import Rules
from solver.model.geometry import great_circle_km

_PICK_UP = re.compile(
    r"\b(pick ?ups?(?! (truck|van|point|location))|collect$|(?<!cash )collection(?! point)|"
    r"take ?(away|out)|(selbst)?abholung|recogida|retirada|retrait|ramassage|ritiro|afhalen)\b"
    r"|^(p|pu|pick|return)$"
)
_DEPOT = re.compile(r"((is|start|end|main) )?(depot|warehouse)( start| end)?")
_DEPOT_TYPES = ("hub", "start", "end", "origin")
_AT_THE_DEPOT = re.compile(r"\b(depot|warehouse|hub)|^(start|end)$")
_DEPOT_KM = 0.05
_IS_DEPOT = "is the depot and no order; take the row out"


def refuse_other_stops(
    table: Table, lats: Sequence[float | None], lngs: Sequence[float | None], rules: Rules
) -> Causes:
    """Find the rows that are no deliveries, by their type, or by their id, name and place."""
    blanks: list[Cell] = [""] * len(table.rows)
    types, ids, names, sizes = (
        table.cells.get(column, blanks) for column in ("stop_type", "order_id", "name", "size")
    )
    turn_off = rules.lines_to_paste("columns", {"stop_type": ""})

    @cache
    def by_type(cell: Cell) -> str | None:
        for text in as_text(cell).split(JOINT):
            if _PICK_UP.search(words := words_of(text)):
                return (
                    f"is a pick-up ({text!r:.60}), and pick-ups are not supported; take the row "
                    f"out or, if it is a delivery, {turn_off}"
                )
            if _DEPOT.fullmatch(words) or words in _DEPOT_TYPES:
                return _IS_DEPOT
        return None

    causes = {place: cause for place, cell in enumerate(types) if (cause := by_type(cell))}
    for place, id_ in enumerate(ids):
        if isinstance(id_, str) and id_.casefold() in ("depot", "warehouse"):
            causes.setdefault(place, _IS_DEPOT)
    for place in _at_a_depot(lats, lngs, rules):
        is_named = any(_AT_THE_DEPOT.search(words_of(own[place])) for own in (ids, names))
        if is_named or as_text(sizes[place]) in ("0", "0.0"):
            causes.setdefault(place, _IS_DEPOT)
    return list(causes.items())


def _at_a_depot(
    lats: Sequence[float | None], lngs: Sequence[float | None], rules: Rules
) -> list[int]:
    if not rules.zones or not lats:
        return []
    depots = np.array([zone.depot for zone in rules.zones])
    km = great_circle_km(np.array([lats, lngs], dtype=float).T, depots)
    return [int(place) for place in np.flatnonzero((km <= _DEPOT_KM).any(axis=1))]
