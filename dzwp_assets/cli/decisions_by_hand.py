"""This module carries out `dzwp move` and `dzwp choose`, and describes their effects."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from dzwp_assets.cli.events_by_hand import Cells, read_cells
from dzwp_assets.cli.follow_up import follow_up
from dzwp_assets.dispatch.run import Run
from dzwp_assets.dispatch.steering import choose_budget, figures, move_orders
from dzwp_assets.exports.text.entries import effect_in_words
from dzwp_assets.exports.text.phrases import first_few
from dzwp_assets.ledger.clock import utc_now
from dzwp_assets.ledger.database import AMONG
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.times import TIME_ONLY
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from solver import InputError

# A bare time means a wave that started less than this long ago, or else the next one at that time.
_UNDER_WAY = timedelta(hours=6)
_BY_NUMBER = f"""
SELECT order_id FROM orders WHERE order_id {AMONG} AND +state IN ('planned', 'waiting') ORDER BY 1
"""
_DAYS_BACK = 7


def move_by_hand(
    workspace: Workspace,
    order_ids: Sequence[str],
    driver_id: str | None,
    wave: str | None,
    force: bool,
    dry_run: bool,
    reason: str | None,
) -> Iterator[str]:
    """Move orders, or only try the move in a dry run, and yield sentences on its effect."""
    began, run = utc_now(), Run(workspace, [], named=False)
    if not dry_run:
        run.plan()  # New rows in the inbox are handled before the move.
    ids, inserter = [_order_id(workspace, id_, began) for id_ in order_ids], run.inserter()
    to = None if driver_id is None else clean_id(driver_id)
    what = ids, to, _wave(workspace, wave, began) if wave else None
    if to == "":
        raise InputError("--to needs a driver's id")
    with workspace.ledger.trying() if dry_run else workspace.ledger.writing():
        effect = move_orders(inserter, *what, force or dry_run, reason)
    done = "Would move" if dry_run else f"Recorded as entry {effect.entry}: moved"
    where = f"to driver {to}" if to else "off the route"
    yield f"{done} {first_few(ids)} {where}, in wave {effect.wave.key}."
    yield from effect_in_words(workspace, effect.before, effect.after)
    yield from (f"It breaks a limit ({limit})." for limit in effect.broken)
    yield from effect.notes
    if not dry_run:
        yield from follow_up(workspace, began)
    elif effect.broken and not force:
        raise InputError("nothing has changed, and this move would be refused without --force")
    else:
        yield "Nothing has changed."


def choose_by_hand(
    workspace: Workspace, wave: str, zone: str | None, percent: float, reason: str | None
) -> Iterator[str]:
    """Choose a zone-wave's budget, and yield sentences on the effect."""
    began, run, ledger = utc_now(), Run(workspace, [], named=False), workspace.ledger
    chosen, zones = _wave(workspace, wave, began), list(workspace.settings.zones)
    if zone is None and len(zones) > 1:
        raise InputError(f"say which zone with --zone: {', '.join(zones)}")
    run.plan()
    number, zone = choose_budget(run.inserter().work, chosen, zone or zones[0], percent, reason)
    yield f"Recorded as entry {number}: a budget of {percent:g}% for {zone}, in wave {chosen.key}."
    before = figures(ledger, chosen, [zone])
    if Run(workspace, [], named=False).plan().searches:
        yield "Orders had been moved by hand, so the search was run again with them pinned."
    if (after := figures(ledger, chosen, [zone]))[0].drivers == before[0].drivers:
        yield "The frontier has the same plan for that budget, so no route changes."
    else:
        yield from effect_in_words(workspace, before, after)
    yield from follow_up(workspace, began)


def _wave(workspace: Workspace, text: str, now: datetime) -> Wave:
    """Return the wave that a start time names. The text is read as a table's cell would be."""
    texts = [text]
    if TIME_ONLY.fullmatch(text):
        day = workspace.settings.calendar.day_of(now - _UNDER_WAY)
        texts = [f"{day + timedelta(n)} {text}" for n in (0, 1)]
    cells: Cells = {"driver_id": "any", "status": "no_show", "at": now.isoformat()}
    rows = [read_cells(workspace, cells | {"wave": own}).row(0, named=True) for own in texts]
    waves = [Wave(row["starts_at"], row["wave"]) for row in rows if row["starts_at"]]
    if not waves:
        raise InputError("; ".join(rows[-1]["causes"]))
    return next((wave for wave in waves if wave.starts_at > now - _UNDER_WAY), waves[-1])


def _order_id(workspace: Workspace, given: str, now: datetime) -> str:
    """Return an order's id. A daily number means the one open order that has this number."""
    calendar, order_id = workspace.settings.calendar, clean_id(given)
    days = (
        calendar.day_of(now) + timedelta(n) for n in range(-_DAYS_BACK, calendar.days_ahead + 1)
    )
    found = workspace.ledger.column(_BY_NUMBER, [order_id, *(f"{d}/{order_id}" for d in days)])
    if len(found) > 1 and order_id not in found:
        raise InputError(f"order {order_id!r} could be {' or '.join(found)}; give it with its day")
    return found[0] if len(found) == 1 else order_id
