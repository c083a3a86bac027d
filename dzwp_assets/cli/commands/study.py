"""This module defines `dzwp study`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import AmazonOption, WorkspaceOption


def study(
    name: Annotated[
        str,
        typer.Argument(
            help="The study: performance, exact, ends, measures, pool, shortage, carry-over, "
            "earnings or replay."
        ),
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="Run a small study, which takes under a minute.")
    ] = False,
    workspace: WorkspaceOption = None,
    amazon: AmazonOption = None,
) -> None:
    """Run a study, publish its tables and print its findings. A stopped study resumes."""
    from dzwp_assets.cli.terminal.bars import progress_bars

    with progress_bars("Starting") as progress:
        from dzwp_assets.cli.new_workspace import open_or_create
        from dzwp_assets.defs.jobs import run_study
        from dzwp_assets.studies.catalogue import STUDIES
        from warehouse.location import find_workspace

        if name not in STUDIES:
            raise typer.BadParameter(
                f"there is no study {name!r}; choose from {', '.join(STUDIES)}"
            )
        opened = open_or_create(find_workspace(workspace), amazon)
        run_study(opened, STUDIES[name], quick, progress)

    from dzwp_assets.cli.terminal.tables import print_findings

    print_findings(STUDIES[name].question, STUDIES[name].findings(opened.root))
