"""This module defines `dzwp pay close` and `dzwp pay adjust`."""

from decimal import Decimal, InvalidOperation
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option, parse_day

_SAME_ADJUSTMENT = """
SELECT max(other.entry) FROM pay_entries own JOIN pay_entries other USING (day, driver_id, amount)
WHERE own.starts_at IS NULL AND own.entry = ? AND other.entry < own.entry
    AND other.item = own.item
    AND NOT EXISTS (SELECT 1 FROM pay_entries WHERE starts_at IS NULL AND reverses = other.number)
"""


def close(
    through: Annotated[
        str, option(None, "DATE", "The last day to close: yesterday or YYYY-MM-DD.")
    ],
    workspace: WorkspaceOption = None,
) -> None:
    """Make pay final up to a day. Later changes become corrections on the next open statement."""
    from dzwp_assets.cli.follow_up import follow_up, open_live
    from dzwp_assets.dispatch.decisions import close_pay
    from dzwp_assets.dispatch.run import Run
    from dzwp_assets.exports.text.phrases import counted
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.ledger.entries import closed_through
    from dzwp_assets.ledger.pay import totals

    opened, now = open_live(workspace), utc_now()
    ledger, today = opened.ledger, opened.settings.calendar.day_of(now)
    day, before = parse_day(through, today), closed_through(ledger)
    Run(opened, [], named=False).plan()  # Events that lie in the inbox still count.
    if (number := close_pay(ledger, day, today, now)) is None:
        typer.echo(f"Pay is closed through {before} already.")
    else:
        owed = totals(ledger, "day > ? AND day <= ?", before or "", day)
        since = f" since {before}" if before else ""
        typer.echo(
            f"Pay is closed through {day}, by entry {number}: "
            f"{sum(owed.values()):,} for {counted(len(owed), 'driver')}{since}."
        )
        if top_ups := totals(ledger, "starts_at IS NULL AND entry = ?", number):
            typer.echo(
                f"That includes {sum(top_ups.values()):,} of top-ups to the period's floor, for "
                f"{counted(len(top_ups), 'driver')}."
            )
    for line in follow_up(opened, now):
        typer.echo(line)


def adjust(
    driver: Annotated[str, typer.Argument(metavar="DRIVER", help="The driver's id.")],
    amount: Annotated[
        str, typer.Argument(metavar="AMOUNT", help="The amount, such as 12.50, or -3 to deduct.")
    ],
    reason: Annotated[str, option(None, "TEXT", "The reason, which the driver's statement shows.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Add an amount to a driver's statement for today, or for the first day that is not closed."""
    try:
        value = Decimal(amount)
    except InvalidOperation:
        raise typer.BadParameter(f"{amount!r} is not an amount such as 12.50") from None

    from dzwp_assets.cli.follow_up import follow_up, open_live
    from dzwp_assets.dispatch.decisions import adjust_pay
    from dzwp_assets.dispatch.run import current_source
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.sources.inbox.parse.ids import clean_id

    opened, now = open_live(workspace), utc_now()
    currency = opened.settings.dispatch.currency or current_source(opened, now).currency
    today = opened.settings.calendar.day_of(now)
    number, day = adjust_pay(opened.ledger, clean_id(driver), value, reason, currency, today, now)
    typer.echo(f"Recorded as entry {number}: {value:+,} for {driver}, on the statement of {day}.")
    if duplicate := opened.ledger.value(_SAME_ADJUSTMENT, number):
        typer.echo(f"Entry {duplicate} is the same. If one is a mistake, `dzwp undo {number}`.")
    for line in follow_up(opened, now):
        typer.echo(line)
