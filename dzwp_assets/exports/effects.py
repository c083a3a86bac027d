"""What a dispatcher's decision does to cost, pay and inequity."""

from collections.abc import Iterator, Sequence

from dzwp_assets.dispatch.steering import ZoneFigures
from dzwp_assets.exports.wording import counted
from dzwp_assets.ledger.database import Row
from dzwp_assets.workspace import Workspace


def effect_in_words(
    workspace: Workspace, before: Sequence[ZoneFigures], after: Sequence[ZoneFigures]
) -> Iterator[str]:
    """Yield a line for each zone, and one for each driver whose route or pay changes."""
    for old, new in zip(before, after, strict=True):
        terms, money = new.terms, f",.{new.terms.decimals}f"
        yield (
            f"  Zone {terms.zone}: cost {old.cost:{money}} -> {new.cost:{money}}, "
            f"inequity ({terms.measure}) {old.inequity:.3f} -> {new.inequity:.3f}"
        )
        for driver_id in sorted(old.drivers | new.drivers):
            was, is_now = old.drivers.get(driver_id), new.drivers.get(driver_id)
            if was != is_now:
                routes = (_route(workspace, own, money) for own in (was, is_now))
                yield f"  Driver {driver_id}: {' -> '.join(routes)}"


def _route(workspace: Workspace, route: Row | None, money: str) -> str:
    if not route:
        return "no route"
    ends = route["ends_at"] and route["ends_at"].astimezone(workspace.settings.calendar.tzinfo)
    until = f" until {ends:%H:%M}" if ends else ""
    work = f"{counted(route['stops'], 'stop')}, {route['km']:,.1f} km{until}"
    return f"{work}, pay {route['pay']:{money}}"
