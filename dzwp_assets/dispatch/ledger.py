"""The stored waves as one run sees them: its own drafts, and every other wave as sealed."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Collection
from datetime import datetime, timedelta
from functools import cached_property

import polars as pl

from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.workspace import Workspace
from warehouse.layout import BASE, wave_order
from warehouse.schema import WAVE_TABLES, wave_table
from warehouse.store.bundles import Bundle


class Ledger:
    """A wave's notes hold ``stamps``, by stage, and the zones that were ``frozen`` meanwhile."""

    def __init__(
        self,
        workspace: Workspace,
        scenario: Scenario,
        now: datetime,
        own: Collection[str] = (),
        forced: Collection[str] = (),
    ) -> None:
        self.workspace, self.scenario, self.now = workspace, scenario, now
        self.settings, self.store = workspace.settings, workspace.store
        self._own, self._forced = set(own), set(forced)
        self._tables: dict[tuple[str, str], pl.DataFrame | None] = {}

    @property
    def pay_is_owed(self) -> bool:
        return self.workspace.is_live and self.scenario.name == BASE

    def current(self, key: str) -> Bundle:
        return self.draft(key) or self.sealed(key)

    def draft(self, key: str) -> Bundle | None:
        """The wave's draft, unless the wave has frozen since the draft was begun."""
        draft = self.store.drafts.read(self.scenario.name, key)
        return draft if draft and draft.notes["frozen"] == self.frozen(key) else None

    def sealed(self, key: str) -> Bundle:
        """The sealed wave, or a blank one, as the start of a new draft."""
        sealed = self.store.sealed(self.scenario.name, key) or Bundle()
        frozen = self.frozen(key)
        # Inputs that came while a zone was frozen are stamped as seen, but are not in its plan.
        thawed = sealed.notes.get("frozen", {}).keys() - frozen.keys()
        stamps = {} if thawed else sealed.notes.get("stamps", {})
        tables = {name: wave_table(name) for name in WAVE_TABLES} | sealed.tables
        return Bundle(tables, {"stamps": stamps, "frozen": frozen})

    def frozen(self, key: str) -> dict[str, str]:
        """The zones whose plans must stay, each with a mark of its plan."""
        return {} if key in self._forced else self.under_way(key)

    def under_way(self, key: str) -> dict[str, str]:
        """The zones whose drivers have set out, each with a mark of its plan."""
        if not self.pay_is_owed:
            return {}
        sealed = self.store.sealed(BASE, key, only=["zone_waves", "searches"])
        if sealed is None:
            return {}
        started = sealed.tables["zone_waves"].filter(pl.col("starts_at") <= self.now)
        marks = started.join(sealed.tables["searches"], on="zone")
        return {
            row["zone"]: f"{row['fingerprint']} {row['dispatch_budget']}"
            for row in marks.iter_rows(named=True)
        }

    def table(self, key: str, name: str) -> pl.DataFrame | None:
        """One table of another wave; None if that wave has not come so far."""
        if (key, name) not in self._tables:
            bundle = self.draft(key) if key in self._own else None
            if bundle is None or "zone_waves" not in bundle.notes["stamps"]:
                bundle = self.store.sealed(self.scenario.name, key, only=[name])
            self._tables[key, name] = bundle.tables[name] if bundle else None
        return self._tables[key, name]

    def note_change(self, key: str) -> None:
        if key not in self.keys:
            insort(self.keys, key, key=wave_order)
        for name in WAVE_TABLES:
            self._tables.pop((key, name), None)

    def previous(self, key: str) -> str | None:
        """The latest stored wave before this one, however long ago."""
        stored = (k for k in reversed(self._before(key)) if self.table(k, "orders") is not None)
        return next(stored, None)

    def trailing(self, key: str, days: int, name: str) -> list[tuple[str, pl.DataFrame]]:
        """One table of each stored wave in the ``days`` before this one, earliest first."""
        since = (local_start(key) - timedelta(days)).isoformat(timespec="minutes")
        tables = ((k, self.table(k, name)) for k in self._before(key) if k >= since)
        return [(k, table) for k, table in tables if table is not None]

    def after(self, key: str) -> list[str]:
        return self.keys[bisect_right(self.keys, wave_order(key), key=wave_order) :]

    def _before(self, key: str) -> list[str]:
        return self.keys[: bisect_left(self.keys, wave_order(key), key=wave_order)]

    @cached_property
    def keys(self) -> list[str]:
        """The waves that are sealed or in this run, earliest first."""
        known = self._own | set(self.store.sealed_waves(self.scenario.name))
        return sorted(known, key=wave_order)


def local_start(key: str) -> datetime:
    return datetime.fromisoformat(key[:16])
