"""This module fills a sign-up's blank cells with the defaults of its type of vehicle."""

from collections import Counter, defaultdict

from dzwp_assets.sources.inbox.formats.sheets import Assumed, as_text, is_blank
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import plain
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.settings import VehicleSettings


def vehicle_name(text: str, rules: Rules) -> str:
    """Return a vehicle's name as the settings spell it, or else in lower case."""
    names = {plain(name): name for name in (*rules.settings.capacities, *rules.vehicles)}
    return names.get(plain(text)) or clean_id(text).casefold()


def fill_from_vehicles(table: Table) -> None:
    """Fill each sign-up's blank cells from its vehicle, and note what was assumed."""
    rules, count = table.sheet.rules, len(table.rows)
    types, capacities = _defaults(rules), table.cells.setdefault("capacity", [""] * count)
    filled: dict[str, Counter[str]] = defaultdict(Counter)
    unknown: Counter[str] = Counter()
    for place, cell in enumerate(table.cells["vehicle"]):
        if is_blank(cell):
            continue
        name = vehicle_name(as_text(cell), rules)
        for column, value in types.get(plain(name), {}).items():
            cells = table.cells.setdefault(column, [""] * count)
            if is_blank(cells[place]):
                is_text = isinstance(value, str)
                cells[place] = str(value) if is_text else Assumed(f"{value} by default", value)
                filled[column][f"{value if is_text else format(value, 'g')} for {name}"] += 1
        if is_blank(capacities[place]):
            table.misshapen.setdefault(place, _no_capacity(as_text(cell), rules))
        elif rules.vehicles and plain(name) not in types:
            unknown[repr(name)] += 1
    table.assumed += [f"{c} is taken from the vehicle: {_uses(own)}" for c, own in filled.items()]
    if unknown:
        table.assumed.append(
            f"vehicles that are not one of {', '.join(rules.vehicles)} get the zone's roads, "
            f"speed and refund: {_uses(unknown)}"
        )


def _defaults(rules: Rules) -> dict[str, dict]:
    """Return each type's values by column. [vehicles] goes before [inbox.capacities]."""
    types: dict[str, dict] = defaultdict(dict)
    short = {name: VehicleSettings(capacity=c) for name, c in rules.settings.capacities.items()}
    for name, vehicle in *short.items(), *rules.vehicles.items():
        types[plain(name)] |= vehicle.model_dump(exclude_none=True)
    return dict(types)


def _no_capacity(vehicle: str, rules: Rules) -> str:
    if not rules.vehicles:
        remedy = rules.lines_to_paste("capacities", {vehicle: 100})
    else:
        name = vehicle_name(vehicle, rules)
        remedy = rules.vehicle_to_paste(name, "capacity", 100)
        if name not in rules.vehicles:
            known = ", ".join(sorted({*rules.vehicles, *rules.settings.capacities}))
            return f"vehicle {vehicle!r:.60} is not one of {known}; correct it, or {remedy}"
    lack = f"capacity is missing, and vehicle {vehicle!r:.60} has none set"
    return f"{lack}; with the right number, {remedy}"


def _uses(counts: Counter[str]) -> str:
    return ", ".join(f"{what} ({count})" for what, count in counts.items())
