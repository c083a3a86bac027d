"""This module defines `dzwp download`."""

import shlex
from pathlib import Path, PurePosixPath
from typing import Annotated

import typer


def download(
    to: Annotated[Path, typer.Option(metavar="DIR", help="Where to put the files.")] = Path(
        "amazon"
    ),
    base_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror to use in place of Amazon's public bucket."),
    ] = None,
) -> None:
    """Fetch Amazon's route data (670 MB, for non-commercial use). Run it again to resume."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        DownloadColumn,
        Progress,
        TimeRemainingColumn,
        TransferSpeedColumn,
    )

    from dzwp_assets.sources.amazon import download as amazon

    typer.echo(amazon.LICENCE)
    columns = BarColumn(), DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn()
    with Progress("{task.description}", *columns, console=Console(stderr=True)) as progress:
        bars = {
            file: progress.add_task(PurePosixPath(file.key).name, total=file.size)
            for file in amazon.FILES
        }
        amazon.download(
            to,
            amazon.BASE_URL if base_url is None else base_url,
            lambda file, done: progress.update(bars[file], completed=done),
        )
    typer.echo("All files are in place, and their checksums are right. Next:")
    typer.echo(f"  dzwp run --amazon {shlex.quote(str(to))}")
