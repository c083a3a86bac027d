"""This module turns each study into a Dagster job, with an asset for each of its tables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import dagster as dg
from pydantic import Field

from dzwp_assets.defs.cluster.sharing import share
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.dispatch.run import publish_workspace
from dzwp_assets.ledger.plans import save_dataset
from dzwp_assets.planning.progress import Progress
from dzwp_assets.studies.study import Study
from warehouse.sql.schema import table_descriptions


class StudyConfig(dg.Config):
    """This run config chooses the size of a study."""

    quick: bool = Field(False, description="Run a small study, which takes under a minute.")


def study_assets(study: Study) -> dg.AssetsDefinition:
    """Return the step that runs a study and publishes its tables."""
    specs = [
        dg.AssetSpec(
            table,
            deps=study.reads,
            description=table_descriptions()[table],
            group_name="studies",
            kinds={"duckdb"},
        )
        for table in study.tables
    ]

    @dg.multi_asset(name=step_name(study), specs=specs, description=study.question)
    def tables(
        config: StudyConfig, workspace: WorkspaceResource, progress: dg.ResourceParam[Progress]
    ) -> Iterator[dg.MaterializeResult[Any]]:
        opened = workspace.opened
        found = study.run(opened, config.quick, progress, partial(share, opened, progress))
        save_dataset(opened.ledger, f"studies/{study.name}", found)
        publish_workspace(opened)
        for name in study.tables:
            yield dg.MaterializeResult(
                asset_key=name, metadata={"dagster/row_count": len(found[name])}
            )

    return tables


def study_job(study: Study, assets: dg.AssetsDefinition) -> Any:
    """Return the job that materialises a study's assets."""
    return dg.define_asset_job(job_name(study), [assets], description=study.question)


def job_name(study: Study) -> str:
    """Return the name of a study's job, such as ``study_carry_over``."""
    return f"study_{study.name.replace('-', '_')}"


def step_name(study: Study) -> str:
    """Return the name of the one step in a study's job."""
    return f"{job_name(study)}_tables"
