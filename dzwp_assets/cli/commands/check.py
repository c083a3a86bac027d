"""This module defines `dzwp check`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer


def check(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="The instance, as JSON or in VRPLIB's or Solomon's format."
        ),
    ],
    plan: Annotated[
        Path,
        typer.Argument(metavar="PLAN", help="A plan or a frontier as JSON, or a VRPLIB solution."),
    ],
    return_to_depot: Annotated[
        bool, typer.Option("--return-to-depot", help="Routes end at the depot.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdicts as JSON.")] = False,
) -> None:
    """Validate and score plans made elsewhere. The exit status is 1 if a plan breaks a rule."""
    import solver
    from dzwp_assets.cli.terminal.verdicts import print_verdicts
    from solver.formats.reading import read_as_stated, with_drivers_of

    instance, _, first_node, has_spares, notes = read_as_stated(file, return_to_depot)
    for note in notes:
        typer.echo(note, err=True)
    plans = solver.read_plans(plan, first_node=first_node)
    if has_spares:
        instance = with_drivers_of(instance, plans[0])
    verdicts = [solver.check_plan(instance, routes) for routes in plans]
    valid = all(verdict.valid for verdict in verdicts)
    if as_json:
        scored = [{"valid": verdict.valid} | asdict(verdict) for verdict in verdicts]
        typer.echo(json.dumps({"valid": valid, "plans": scored}))
    else:
        print_verdicts(instance, plans, verdicts)
    if not valid:
        raise typer.Exit(1)
