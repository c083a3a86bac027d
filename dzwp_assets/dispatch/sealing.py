"""Making drafts final, in order, so that sealed waves always agree with one another."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import polars as pl

from dzwp_assets.dispatch import stages
from dzwp_assets.dispatch.audit import AuditError, order_faults, plan_faults
from dzwp_assets.dispatch.handover import reach_days
from dzwp_assets.dispatch.ledger import Ledger, local_start
from dzwp_assets.dispatch.searching import Searcher
from dzwp_assets.workspace.calendar import Wave
from solver.errors import list_faults
from warehouse.layout import BASE, wave_order
from warehouse.store.bundles import Bundle


@dataclass
class Sealed:
    """What became of each wave, by key. A wave that had nothing new is in none of these."""

    changed: list[str] = field(default_factory=list)
    refreshed: list[str] = field(default_factory=list)  # not asked for, but depends on those
    unfinished: list[str] = field(default_factory=list)  # lacks a stage, so stays as it was
    kept_as: dict[str, str] = field(default_factory=dict)  # the scenario of the replaced plan


def seal(ledger: Ledger, searcher: Searcher, waves: Sequence[Wave]) -> Sealed:
    """The caller holds the store's lock."""
    asked = {wave.key: wave for wave in waves}
    outcome, reach = Sealed(), timedelta(reach_days(ledger))
    store, scenario = ledger.store, ledger.scenario.name
    # If a run died while sealing or publishing, this one takes up where that one began.
    left = store.journal.unfinished_from(scenario)
    due = sorted(filter(None, [left, *asked]), key=wave_order)
    if not due:
        return outcome
    first, last_change = due[0], due[-1]
    with store.journal.sealing(scenario, first):
        for key in sorted({*due, *ledger.after(first)}, key=wave_order):
            with store.drafts.lock(scenario, key):
                if left:
                    _withdraw_if_unseen(ledger, key)
                if key in asked:
                    _seal_asked(ledger, searcher, asked[key], outcome)
                elif _refresh(ledger, searcher, key, outcome):
                    outcome.refreshed.append(key)
                    last_change = max(key, last_change, key=wave_order)
                elif not left and local_start(key) > local_start(last_change) + reach:
                    break
    return outcome


def _withdraw_if_unseen(ledger: Ledger, key: str) -> None:
    """If a run died before publishing a new plan, drivers have set out on the one before it."""
    store = ledger.store
    if not ledger.pay_is_owed or store.is_published(BASE, key) or not ledger.under_way(key):
        return
    sealed, shown = store.sealed(BASE, key), store.as_published(BASE, key)
    if not (sealed and shown and sealed.notes.get("ahead_of_start")):
        return
    if not sealed.tables["allocations"].equals(shown.tables["allocations"]):
        store.seal(BASE, key, shown)
        ledger.note_change(key)


def _seal_asked(ledger: Ledger, searcher: Searcher, wave: Wave, outcome: Sealed) -> None:
    draft = ledger.draft(wave.key) or _forced_again(ledger, searcher, wave)
    if draft and stages.is_whole(draft):
        _catch_up(ledger, searcher, wave, draft)
        _make_final(ledger, wave.key, draft, outcome)
        outcome.changed.append(wave.key)
    elif _refresh(ledger, searcher, wave.key, outcome):
        outcome.changed.append(wave.key)
    if (draft and not stages.is_whole(draft)) or wave.key not in ledger.keys:
        outcome.unfinished.append(wave.key)
    else:
        ledger.store.drafts.discard(ledger.scenario.name, wave.key)


def _forced_again(ledger: Ledger, searcher: Searcher, wave: Wave) -> Bundle | None:
    """A run without force may have put its own draft in place of a forced one."""
    if ledger.frozen(wave.key) == ledger.under_way(wave.key):
        return None
    bundle = ledger.sealed(wave.key)
    done = [stages.advance(stage, ledger, searcher, wave, bundle) for stage in stages.STAGES]
    return bundle if any(done) else None


def _refresh(ledger: Ledger, searcher: Searcher, key: str, outcome: Sealed) -> bool:
    """Replan a sealed wave if it lags other waves. Any draft of it is another run's, and stays."""
    bundle = ledger.sealed(key)
    starts = bundle.tables["zone_waves"]["starts_at"]
    if starts.is_empty() or not _catch_up(ledger, searcher, Wave(starts[0], key), bundle):
        return False
    _make_final(ledger, key, bundle, outcome)
    return True


def _catch_up(ledger: Ledger, searcher: Searcher, wave: Wave, bundle: Bundle) -> bool:
    if stages.is_whole(bundle) and not stages.lags_other_waves(ledger, wave, bundle):
        return False
    for stage in stages.STAGES:
        if stage not in stages.SOURCE_STAGES or stage not in bundle.notes["stamps"]:
            stages.advance(stage, ledger, searcher, wave, bundle)
    return True


def _make_final(ledger: Ledger, key: str, bundle: Bundle, outcome: Sealed) -> None:
    # The asset checks do this too, but a run can be launched without them.
    if faults := plan_faults(ledger, key, bundle.tables) + order_faults(ledger, key, bundle.tables):
        ledger.store.drafts.discard(ledger.scenario.name, key)
        raise AuditError(list_faults("not published, as a check failed", faults))
    if kept_as := _keep_if_replaced(ledger, key, bundle):
        outcome.kept_as[key] = kept_as
    starts = bundle.tables["zone_waves"]["starts_at"]
    bundle.notes["ahead_of_start"] = (starts > ledger.now).all()
    ledger.store.seal(ledger.scenario.name, key, bundle)
    ledger.note_change(key)


def _keep_if_replaced(ledger: Ledger, key: str, draft: Bundle) -> str | None:
    replanned = ledger.under_way(key).keys() - draft.notes["frozen"].keys()
    sealed = ledger.store.sealed(BASE, key) if replanned else None
    if sealed is None:
        return None
    old, new = (
        b.tables["allocations"].filter(pl.col("zone").is_in(replanned)) for b in (sealed, draft)
    )
    return None if old.equals(new) else ledger.store.keep_replaced(key, sealed)
