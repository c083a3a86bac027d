"""This module defines how long work reports its progress, and hands tasks to other machines."""

from collections.abc import Callable, Sequence
from typing import Any

Advance = Callable[[], None]
# Called with a label and the number of steps; returns what to call, from any thread, after each.
Progress = Callable[[str, int], Advance]
# Has other machines do tasks, and returns the results of those that they finished, in any order.
Share = Callable[[Sequence[Callable[[], Any]]], list[Any]]


def silent(label: str, steps: int) -> Advance:
    """Report no progress."""
    return lambda: None


def alone(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """Share no task."""
    return []
