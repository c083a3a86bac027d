"""Whether sizes, capacities and pay can be compared, within a table and between tables."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

from dzwp_assets.sources.inbox.columns import ORDER, Header
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.inbox.sheets import Assumed, is_blank
from dzwp_assets.sources.inbox.table import Table
from dzwp_assets.sources.inbox.units import UNITS, Unit, agree, split_unit, suits

# These were once read as they stood, so a workspace's pay_rate may be per one of them.
_ONCE_UNCONVERTED = ("lb", "m3")


def planning_unit(rules: Rules) -> Unit | None:
    """What sizes and capacities are converted to. None: kg or litres."""
    return UNITS.get(rules.settings.size_unit or "")


def in_orders_unit(tables: Iterable[Table], rules: Rules) -> Rules:
    """Where all tables are at hand and no unit is set, sizes stay as the orders state them."""
    headers = sorted((table.header for table in tables), key=lambda h: h.kind is not ORDER)
    unit = next((header.size_unit for header in headers if header.size_unit), None)
    if rules.settings.size_unit or unit is None or unit.dimension == "count":
        return rules
    return replace(rules, settings=rules.settings.model_copy(update={"size_unit": unit.name}))


def settle_units(table: Table) -> None:
    """Give a column the unit that its cells show, and refuse those that cannot be compared."""
    header, rules = table.header, table.sheet.rules
    for column in header.positions.keys() & {"size", "capacity", "pay"}:
        cells = dict.fromkeys(table.cells[column])
        shown = dict.fromkeys(
            split_unit(cell)[1] if isinstance(cell, str) else None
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
    if (unit := header.size_unit) is None:
        return
    if (target := planning_unit(rules)) and not agree(unit, target):
        header.faults.append(f"it is in {_name(unit)}, and sizes are planned in {_name(target)}")
    elif rules.calendar and not rules.settings.size_unit and unit.name in _ONCE_UNCONVERTED:
        header.faults.append(
            f"it is in {unit.name}, and pay_rate may be per {unit.name} or per metric unit; "
            f"{rules.remedy('size_unit', unit.name, 'metric')}"
        )


def unit_faults(headers: Iterable[tuple[str, Header]], rules: Rules) -> list[str]:
    """What cannot be compared among tables that are planned together, each under its label."""
    faults = {}
    # One table of each sort is enough, however many there are.
    sorts = {(h.size_unit, h.currency, _states_room(h)): (label, h) for label, h in headers}
    for (label, one), (other_label, other) in combinations(sorts.values(), 2):
        mine, theirs = one.size_unit, other.size_unit
        if mine and theirs and not agree(mine, theirs):
            faults["size"] = (
                f"{label} is in {_name(mine)} and {other_label} in {_name(theirs)}; "
                "sizes and capacities must be of one kind"
            )
        elif not (mine and theirs) and _states_room(one) and _states_room(other):
            unit, bare = (mine, other_label) if mine else (theirs, label)
            if unit and unit.factor != 1 and planning_unit(rules) is None:
                faults["size"] = (
                    f"{bare} names no unit, beside a table in {unit.name}; name it in the header "
                    f"or, if it is the same, {rules.remedy('size_unit', unit.name)}"
                )
        if one.currency and other.currency and not agree(one.units["pay"], other.units["pay"]):
            faults["pay"] = (
                f"{label} pays in {one.currency} and {other_label} in {other.currency}; "
                "two currencies cannot be compared"
            )
    return list(faults.values())


def _states_room(header: Header) -> bool:
    return bool(header.positions.keys() & {"size", "capacity"})


def _name(unit: Unit) -> str:
    return f"{unit.name} ({'a currency' if unit.dimension == 'money' else unit.dimension})"
