"""This module runs scenarios of dispatch on one horizon, and reads back their results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any, NamedTuple

import polars as pl

from dzwp_assets.dispatch.run import Run, current_source, publish_workspace
from dzwp_assets.ledger.clock import utc_now
from dzwp_assets.ledger.erasure import without_cells
from dzwp_assets.planning.progress import Progress, Share, alone
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.sources.amazon.source import AmazonSource
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.sources.source import Source
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from solver.errors import InputError, list_faults
from warehouse.sql.queries import query
from warehouse.sql.schema import Tables, table_schemas
from warehouse.studies.scenarios import OUTCOMES

READS = ("stops", "zones")


class Size(NamedTuple):
    """A size gives an experiment's number of waves, and the effort of its searches."""

    waves: int
    effort: float = 1.0  # a multiple of the workspace's own
    quick: bool = False
    daily: bool = False  # whether a simulated horizon has only the first wave of each day


@dataclass(frozen=True)
class Arm:
    """An arm is one scenario in a comparison. Its ``labels`` become columns of the tables."""

    scenario: Scenario
    labels: Mapping[str, Any] = field(default_factory=dict)
    waves: int | None = None  # only the first so many of the horizon
    budget_percent: float | None = None  # dispatched in every zone, in place of its own
    carry_over: bool = False
    revise: Callable[[Settings], Settings] = lambda settings: settings  # for any other setting


class Experiment:
    """An experiment is one run of a study on a horizon.

    An interrupted experiment resumes from the stored waves and the search cache.
    """

    def __init__(
        self, workspace: Workspace, size: Size, progress: Progress, share: Share = alone
    ) -> None:
        self.workspace, self.size, self._progress, self._share = workspace, size, progress, share
        self.source = current_source(workspace, utc_now())
        if isinstance(self.source, AmazonSource):
            self.source = self.source.with_one_crew()
        self.waves = _horizon(workspace, self.source, size)
        self.searches = 0
        self._arms: Sequence[Arm] = ()

    def name(self, scenario: str) -> str:
        """Return the name under which a scenario is stored.

        A quick run has names of its own, so that it never replaces a full run's plans.
        """
        return f"quick-{scenario}" if self.size.quick else scenario

    def run(self, arms: Sequence[Arm]) -> None:
        """Plan and publish every arm."""
        for arm in arms:
            self._plan(arm)
        publish_workspace(self.workspace)
        self._arms = arms

    def read(self, sql: str, **params: Any) -> pl.DataFrame:
        """Run a query on the arms' ``$scenarios``, and add each arm's labels to its rows."""
        labels = pl.DataFrame([{"scenario": a.scenario.name, **a.labels} for a in self._arms])
        params["scenarios"] = labels["scenario"].to_list()
        rows = query(sql, params, workspace=self.workspace.root)
        if rows.is_empty():
            raise InputError(
                f"there is nothing to study: no zone has a plan in waves {self.waves[0].key} to "
                f"{self.waves[-1].key}; a zone-wave needs both orders and sign-ups"
            )
        return labels.join(rows, on="scenario", maintain_order="left_right")

    def outcomes(self) -> pl.DataFrame:
        """Return a row for each arm, planned zone-wave and budget."""
        return self.read(OUTCOMES)

    def table(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with the columns and types of the warehouse's table ``name``."""
        schema = table_schemas()[name]
        return rows.with_columns(quick=self.size.quick).select(schema.names()).cast(schema)

    def _plan(self, arm: Arm) -> None:
        workspace, waves = replace(self.workspace, settings=self._settings(arm)), self.waves
        run = Run(workspace, waves[: arm.waves], arm.scenario, share=self._share)
        run.source = self.source
        self.searches += run.plan(self._progress(arm.scenario.name, len(run.waves))).searches

    def _settings(self, arm: Arm) -> Settings:
        own = self.workspace.settings
        search = {"measure": "cv", "effort": own.search.effort * self.size.effort}
        budget = {} if arm.budget_percent is None else {"budget_percent": arm.budget_percent}
        changes = {
            "search": own.search.model_copy(update=search),
            "carry_over": own.carry_over.model_copy(update={"enabled": arm.carry_over}),
            "dispatch": own.dispatch.model_copy(update=budget),
            "zones": {name: zone.model_copy(update=budget) for name, zone in own.zones.items()},
        }
        return arm.revise(own.model_copy(update=changes))


def on_horizons(
    conduct: Callable[[Experiment], Tables], full: Size, small: Size
) -> Callable[[Workspace, bool, Progress, Share], Tables]:
    """Return a study's ``run``, which calls ``conduct`` at the full size or the quick one."""

    def run(workspace: Workspace, quick: bool, progress: Progress, share: Share) -> Tables:
        return conduct(Experiment(workspace, small if quick else full, progress, share))

    return run


def _horizon(workspace: Workspace, source: Source, size: Size) -> list[Wave]:
    """Return the waves to study: the calendar's first or, in an inbox, the first with rows."""
    if not isinstance(source, LedgerSource):
        calendar = workspace.settings.calendar
        days = (calendar.start + timedelta(number) for number in range(size.waves))
        return (
            [calendar.waves_on(d)[0] for d in days]
            if size.daily
            else calendar.first_waves(size.waves)
        )
    waves = source.waves()[: size.waves]
    # The error stays in Dagster's history, and a bad row may quote a customer's details.
    if faults := [without_cells(fault) for fault in source.faults()]:
        raise InputError(list_faults("bad rows would leave gaps in the study", faults))
    if not waves:
        raise InputError(f"there is nothing to study: {workspace.inbox} has no orders or sign-ups")
    return waves
