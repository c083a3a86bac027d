"""This module checks that sizes, weights and pay are comparable within and between tables."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from dzwp_assets.sources.inbox.formats.sheets import Assumed, is_blank
from dzwp_assets.sources.inbox.parse.columns import ORDER, Header
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import (
    MONEY_COLUMNS,
    UNITS,
    Unit,
    agree,
    find_currency,
    split_unit,
    suits,
)
from dzwp_assets.sources.inbox.rules import Rules

# Older releases did not convert these units, so a workspace's pay_rate may be per one of them.
_ONCE_UNCONVERTED = ("lb", "m3")
# What each column is compared as.
_QUANTITIES = {
    **dict.fromkeys(("size", "capacity"), "size"),
    **dict.fromkeys(("weight", "max_weight"), "weight"),
    **dict.fromkeys(MONEY_COLUMNS, "pay"),
}


def planning_unit(rules: Rules) -> Unit | None:
    """Return the unit to which sizes and capacities are converted. None means kg or litres."""
    return UNITS.get(rules.settings.size_unit or "")


def in_orders_unit(tables: Iterable[Table], rules: Rules) -> Rules:
    """Return rules that plan in the tables' own unit of size, unless a unit is set.

    The orders' unit goes before the sign-ups'. The caller must pass all tables that are planned
    together.
    """
    headers = sorted((table.header for table in tables), key=lambda h: h.kind is not ORDER)
    unit = next((header.size_unit for header in headers if header.size_unit), None)
    if rules.settings.size_unit or unit is None or unit.dimension == "count":
        return rules
    return replace(rules, settings=rules.settings.model_copy(update={"size_unit": unit.name}))


def settle_units(table: Table) -> None:
    """Give a column the unit that its cells show, and refuse those that cannot be compared."""
    header, rules = table.header, table.sheet.rules
    for column in header.positions.keys() & _QUANTITIES.keys() - header.echoes:
        cells = dict.fromkeys(table.cells[column])
        shown = dict.fromkeys(
            split_unit(cell, column)[1] if isinstance(cell, str) else None
            for cell in cells
            if not is_blank(cell) and not isinstance(cell, Assumed)
        )
        stated = header.units.get(column)
        units = [unit for unit in (stated, *shown) if unit and suits(unit, column)]
        if clash := next((pair for pair in combinations(units, 2) if not agree(*pair)), None):
            header.faults.append(f"{column} is in both {_name(clash[0])} and {_name(clash[1])}")
        elif not stated and None in shown and len({unit.factor for unit in units}) > 1:
            header.faults.append(f"{column} is in several units, and some of its cells name none")
        elif units:
            header.units[column] = units[0]
    currency = find_currency(rules.currency or "")
    for paid_in in dict.fromkeys(map(header.units.get, MONEY_COLUMNS)):
        if paid_in and currency and not agree(paid_in, currency):
            header.faults.append(
                f"it pays in {paid_in.name}, and [dispatch] currency is {rules.currency}"
            )
    if header.echoes and header.size_unit and header.size_unit.dimension == "mass":
        header.units["weight"] = header.size_unit
    if (unit := header.size_unit) is None:
        return
    if (target := planning_unit(rules)) and not agree(unit, target):
        header.faults.append(f"it is in {_name(unit)}, and sizes are planned in {_name(target)}")
    elif rules.calendar and not rules.settings.size_unit and unit.name in _ONCE_UNCONVERTED:
        header.faults.append(
            f"it is in {unit.name}, and pay_rate may be per {unit.name} or per metric unit; "
            f"{rules.remedy('size_unit', unit.name, 'metric')}"
        )


class Stated(NamedTuple):
    """A ``Stated`` is the unit in which one table gives a quantity. The unit is None if unnamed."""

    label: str
    quantity: str
    unit: Unit | None


def stated_units(label: str, header: Header) -> list[Stated]:
    """Return the unit of each of a table's columns of size, weight and money."""
    stated = ((_QUANTITIES.get(column), header.units.get(column)) for column in header.positions)
    return [
        Stated(label, quantity, None if unit and unit.dimension == "any" else unit)
        for quantity, unit in stated
        if quantity
    ]


def unit_faults(headers: Iterable[tuple[str, Header]], rules: Rules) -> list[str]:
    """Return the faults of units that clash among labelled tables that are planned together."""
    stated = [own for label, header in headers for own in stated_units(label, header)]
    return list(dict.fromkeys(clashes(stated, rules).values()))


def clashes(stated: Iterable[Stated], rules: Rules) -> dict[tuple[str, Unit | None], str]:
    """Return a fault for each (quantity, unit) that cannot be compared with another one stated."""
    # One table of each sort is enough, however many there are.
    sorts = {own[1:]: own for own in stated}
    found: dict[tuple[str, Unit | None], str] = {}
    for one, other in combinations(sorts.values(), 2):
        if one.quantity == other.quantity and (fault := _clash(one, other, rules)):
            found |= {one[1:]: fault, other[1:]: fault}
    return found


def _clash(one: Stated, other: Stated, rules: Rules) -> str | None:
    if one.unit and other.unit:
        if agree(one.unit, other.unit):
            return None
        if one.quantity == "pay":
            return (
                f"{one.label} pays in {one.unit.name} and {other.label} in {other.unit.name}; "
                "two currencies cannot be compared"
            )
        return (
            f"{one.label} is in {_name(one.unit)} and {other.label} in {_name(other.unit)}; "
            "sizes and capacities must be of one kind"
        )
    unit, bare = (one.unit, other.label) if one.unit else (other.unit, one.label)
    target = planning_unit(rules)
    if unit and unit.factor != 1 and not (target and agree(unit, target)):
        fault = f"{bare} names no unit, beside a table in {unit.name}; name it in the header"
        remedy = f" or, if it is the same, {rules.remedy('size_unit', unit.name)}"
        return fault + (remedy if one.quantity == "size" else f" of its {one.quantity}")
    return None


def _name(unit: Unit) -> str:
    return f"{unit.name} ({'a currency' if unit.dimension == 'money' else unit.dimension})"
