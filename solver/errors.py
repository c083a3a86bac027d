"""This module defines the solver's errors, whose messages address whoever supplied the input."""

from collections.abc import Collection, Sequence
from typing import Any

from pydantic import ValidationError

_MOST_LISTED = 50


class InputError(ValueError):
    """This error means that the input is malformed or exceeds a limit.

    The message names the file or id, and the cause.

    Examples
    --------
    >>> try:
    ...     solver.Driver(id="bike", capacity=0)
    ... except solver.InputError as error:
    ...     print(error)
    Driver: capacity: Input should be greater than 0 (got 0)
    """


class NoPlanError(Exception):
    """This error means that the input is well formed, but the solver has no plan for it.

    Attributes
    ----------
    reason : str
        A sentence that names the order, driver or bound that prevents a plan.
    proved : bool
        True if no plan exists, and False if the search gave up. In the second case, add a driver,
        or pass a plan of your own in ``starts``.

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
    """Return one message that lists the faults of one source, cut short if there are many."""
    if len(faults) == 1:
        return f"{source}: {faults[0]}"
    lines = [f"{source}: {len(faults)} problems", *faults[:_MOST_LISTED]]
    if len(faults) > _MOST_LISTED:
        lines.append(f"and {len(faults) - _MOST_LISTED} more")
    return "\n  ".join(lines)


def explain(error: ValidationError, document: Any, secret: Collection[str] = ()) -> list[str]:
    """Return a sentence for each of pydantic's errors, naming list entries by their id.

    The sentences never quote a URL, or the value of a field that is named in ``secret``.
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
