"""What the solver raises. Every message is written for the person who supplied the input."""

from collections.abc import Collection, Sequence
from typing import Any

from pydantic import ValidationError

_MOST_LISTED = 50


class InputError(ValueError):
    """The input is malformed or past a limit. The message names the file or id, and the cause.

    Examples
    --------
    >>> try:
    ...     solver.Driver(id="bike", capacity=0)
    ... except solver.InputError as error:
    ...     print(error)
    Driver: capacity: Input should be greater than 0 (got 0)
    """


class NoPlanError(Exception):
    """The input is well formed, but no plan came of it.

    Attributes
    ----------
    reason : str
        Names the order, driver or bound that is in the way.
    proved : bool
        True if no plan exists. False if the search gave up: then add a driver, or pass a plan
        of your own in ``starts``.

    Examples
    --------
    >>> try:
    ...     solver.solve(instance.with_drivers(instance.drivers[:1]))
    ... except solver.NoPlanError as error:
    ...     print(error.proved)
    True
    """

    def __init__(self, reason: str, proved: bool) -> None:
        super().__init__(reason, proved)
        self.reason = reason
        self.proved = proved

    def __str__(self) -> str:
        verdict = "proved impossible" if self.proved else "no plan found, though one may exist"
        return f"{verdict}: {self.reason}"


def list_faults(source: object, faults: Sequence[str]) -> str:
    """One message for all that is wrong with one source."""
    if len(faults) == 1:
        return f"{source}: {faults[0]}"
    lines = [f"{source}: {len(faults)} problems", *faults[:_MOST_LISTED]]
    if len(faults) > _MOST_LISTED:
        lines.append(f"and {len(faults) - _MOST_LISTED} more")
    return "\n  ".join(lines)


def explain(error: ValidationError, document: Any, secret: Collection[str] = ()) -> list[str]:
    """Pydantic's findings as sentences that name list entries by their id.

    Neither a URL nor the value of a field named in ``secret`` is quoted.
    """
    faults = []
    for finding in error.errors():
        cause = finding["msg"].removeprefix("Value error, ")
        if finding["type"] == "extra_forbidden":
            cause = "unknown name"
        elif finding["type"] == "missing":
            cause = "missing"
        elif not (
            isinstance(finding["input"], dict | list)
            or (isinstance(finding["input"], str) and "://" in finding["input"])
            or any(step in secret for step in finding["loc"][-1:])
        ):
            cause += f" (got {finding['input']!r:.60})"
        place = _name_place(finding["loc"], document)
        faults.append(f"{place}: {cause}" if place else cause)
    return faults


def _name_place(steps: Sequence[int | str], entry: Any) -> str:
    place = ""
    for step in steps:
        try:
            entry = entry[step]
        except (LookupError, TypeError):
            entry = None
        if isinstance(step, str):
            place += f".{step}"
        elif isinstance(entry, dict) and "id" in entry:
            place += f"[id {entry['id']!r}]"
        else:
            place += f"[{step}]"
    return place.lstrip(".")
