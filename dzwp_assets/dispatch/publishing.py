"""Drivers go out on what was published, whatever has been committed since."""

import logging
from datetime import datetime

from warehouse.errors import DamagedError
from warehouse.schema import BASE, REPLACED
from warehouse.store.publication import publish, sound_receipt
from warehouse.store.recovery import published
from warehouse.store.revisions import Revisions
from warehouse.store.store import Store

_log = logging.getLogger("dzwp")


def publish_as_driven(store: Store, now: datetime, anew: bool = False) -> int:
    """As ``publish``, for those who have not just planned."""
    withdraw_unseen(store, now)
    return publish(store, anew)


def withdraw_unseen(store: Store, now: datetime) -> bool:
    """If a wave started before its new plan was published, go back to the published plans."""
    if not _unseen(store, now):
        return False
    with store.planning(BASE), store.lock:
        if (waves := _unseen(store, now)) and sound_receipt(store):
            shown = _dispatched(published(store.database))
            store.commit(shown.values(), drop=_dispatched(store.current().revisions))
            _log.warning(
                "%s started before a new plan was published. The published plans stand, and "
                "the next run brings later waves up to date",
                ", ".join(waves),
            )
            return True
    return False


def drop_damaged(store: Store) -> list[str]:
    """Give up the files that neither the store nor the warehouse has whole. Gives their slots."""
    lost = []
    with store.planning(BASE), store.lock:
        for revision in store.current().revisions.values():
            try:
                store.read(revision)
            except DamagedError:
                store.set_aside(store.root / revision.file)
                lost.append(revision.slot)
        # Without its list of files, the record takes in the whole inbox again.
        reread = ["record/files"] * any(slot.startswith("record/") for slot in lost)
        store.commit([], drop=lost + reread)
    return lost


def _unseen(store: Store, now: datetime) -> list[str]:
    current = _dispatched(store.current().revisions)
    if not any(revision.issued_at for revision in current.values()):
        return []
    shown = _dispatched(published(store.database))
    planned = (
        r
        for slot, r in current.items()
        if r.issued_at and r.starts_at and r.issued_at < r.starts_at
        if slot not in shown or shown[slot].file != r.file
    )
    dropped = (r for slot, r in shown.items() if slot not in current and r.issued_at)
    return [r.wave or "" for r in (*planned, *dropped) if r.starts_at and r.starts_at <= now]


def _dispatched(revisions: Revisions) -> Revisions:
    return {
        slot: r
        for slot, r in revisions.items()
        if r.scenario and (r.scenario == BASE or r.scenario.startswith(REPLACED))
    }
