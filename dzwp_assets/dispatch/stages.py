"""The stages in order, and the stamps that say when one has to be done again.

A stage is stamped with a fingerprint of each input from outside its wave. Doing a stage removes
the stamps of those after it, so a wave that has every stamp is whole.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import polars as pl

from dzwp_assets.dispatch import allocating, handover, intake, zone_waves
from dzwp_assets.dispatch.ledger import Ledger
from dzwp_assets.dispatch.searching import Searcher, find_frontiers
from dzwp_assets.workspace.calendar import Wave
from warehouse.store.bundles import Bundle
from warehouse.store.fingerprints import fingerprint
from warehouse.versions import Tables

SOURCE_STAGES = ("orders", "sign_ups")
STAGES = (*SOURCE_STAGES, "zone_waves", "frontiers", "allocations", "equity_reports")
_OTHER_WAVES = "other waves"


class _Task(NamedTuple):
    inputs: dict[str, Any]
    build: Callable[[Searcher], Tables]

    @property
    def stamp(self) -> dict[str, str]:
        return {name: fingerprint(value) for name, value in self.inputs.items()}


def missing_before(stage: str, bundle: Bundle) -> list[str]:
    """The stages that have to be done before this one can be."""
    earlier = () if stage in SOURCE_STAGES else STAGES[: STAGES.index(stage)]
    return [name for name in earlier if name not in bundle.notes["stamps"]]


def is_whole(bundle: Bundle) -> bool:
    return bundle.notes["stamps"].keys() == set(STAGES)


def is_outdated(ledger: Ledger, wave: Wave, bundle: Bundle) -> bool:
    """Whether doing all the stages would change anything."""
    stamps = bundle.notes["stamps"]
    return any(stamps.get(stage) != _task(stage, ledger, wave, bundle).stamp for stage in STAGES)


def lags_other_waves(ledger: Ledger, wave: Wave, bundle: Bundle) -> bool:
    """Whether a whole wave was planned on what other waves no longer say."""
    return any(
        bundle.notes["stamps"][stage][_OTHER_WAVES]
        != _task(stage, ledger, wave, bundle).stamp[_OTHER_WAVES]
        for stage in ("zone_waves", "frontiers")
    )


def advance(stage: str, ledger: Ledger, searcher: Searcher, wave: Wave, bundle: Bundle) -> bool:
    """Do a stage, in ``bundle``, unless its stamp still holds. Returns whether it was done."""
    task, stamps = _task(stage, ledger, wave, bundle), bundle.notes["stamps"]
    stamp = task.stamp
    if stamps.get(stage) == stamp:
        return False
    bundle.tables |= task.build(searcher)
    stamps[stage] = stamp
    for later in STAGES[max(STAGES.index(stage) + 1, len(SOURCE_STAGES)) :]:
        stamps.pop(later, None)
    return True


def _task(stage: str, ledger: Ledger, wave: Wave, bundle: Bundle) -> _Task:
    tables, frozen = bundle.tables, set(bundle.notes["frozen"])
    if stage in SOURCE_STAGES:
        taken = (intake.take_orders if stage == "orders" else intake.take_sign_ups)(ledger, wave)
        return _Task({"source": taken}, lambda _: taken)
    if stage == "zone_waves":
        handed = handover.handover(ledger, wave.key, tables)
        return _Task(
            {"settings": zone_waves.settings_in_force(ledger, wave, tables), _OTHER_WAVES: handed},
            lambda _: zone_waves.plan_zone_waves(ledger, wave, tables, handed, frozen),
        )

    is_frozen = pl.col("zone").is_in(frozen)
    free = tables | {"zone_waves": tables["zone_waves"].filter(~is_frozen)}

    def beside_frozen(built: Tables) -> Tables:
        return {
            name: pl.concat([tables[name].filter(is_frozen), rows]).sort(
                "zone", maintain_order=True
            )
            for name, rows in built.items()
        }

    if stage == "frontiers":
        balances = handover.balances(ledger, wave.key, free)
        return _Task(
            {_OTHER_WAVES: balances},
            lambda pool: beside_frozen(find_frontiers(ledger, pool, wave.key, free, balances)),
        )
    build = allocating.allocate if stage == "allocations" else allocating.report_equity
    return _Task({}, lambda _: beside_frozen(build(free)))
