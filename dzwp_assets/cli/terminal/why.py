"""This module explains what became of each of a driver's sign-ups, for `dzwp why`."""

from collections.abc import Iterator
from datetime import date, datetime

from dzwp_assets.exports.days import DispatchDays
from dzwp_assets.exports.drivers.explanations import explanations
from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.sql.queries import reading

# A sign-up that no plan lists has its status and reason from the record.
_SIGN_UPS = """
WITH planned AS (
    SELECT wave FROM drivers WHERE scenario = 'base' AND driver_id = $id
), received AS (
    SELECT wave, status, reason FROM record WHERE kind = 'driver' AND id = $id AND wave IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY wave ORDER BY entry DESC) = 1
)
SELECT wave, status: NULL, reason: NULL FROM planned
UNION ALL FROM received ANTI JOIN planned USING (wave)
ORDER BY wave
"""


def why_lines(
    workspace: Workspace, driver_id: str, day: date | None, now: datetime
) -> Iterator[str]:
    """Yield the lines that explain a driver's sign-ups on one day.

    With no day given, the lines cover today and later days, or else the driver's last day.
    """
    calendar = workspace.settings.calendar
    with reading(workspace.store.database) as connection:
        sign_ups = connection.sql(_SIGN_UPS, params={"id": driver_id}).fetchall()
        if not (days := sorted({date.fromisoformat(wave[:10]) for wave, *_ in sign_ups})):
            raise InputError(
                f"no driver {driver_id!r} has signed up; "
                "a file that is new in the inbox is read by the next `dzwp run`"
            )
        if day and day not in days:
            raise InputError(
                f"driver {driver_id!r} did not sign up for {day}; their first day is {days[0]} "
                f"and their last {days[-1]}"
            )
        for own in [day] if day else [d for d in days if d >= calendar.day_of(now)] or days[-1:]:
            yield f"Driver {driver_id}, {own:%A} {own}"
            for why in explanations(DispatchDays(connection, own, own, now, calendar)).get(
                driver_id, ()
            ):
                yield f"\nWave {why.wave[11:]} in {why.zone}: {why.verdict}"
                yield from (f"  {sentence}" for sentence in why.sentences)
            for wave, status, reason in sign_ups:
                if status and wave.startswith(str(own)):
                    yield f"\nWave {wave[11:]}: {_not_listed(status, reason)}"


def _not_listed(status: str, reason: str | None) -> str:
    if status == "accepted":
        return "Your sign-up has been received, but no plan of that wave has it yet."
    return f"Your sign-up is {status}" + (f": {reason}." if reason else ".")
