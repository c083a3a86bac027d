"""How long work tells whoever is watching how far it has come."""

from collections.abc import Callable

Advance = Callable[[], None]
# Called with a label and the number of steps; returns what to call, from any thread, after each.
Progress = Callable[[str, int], Advance]


def silent(label: str, steps: int) -> Advance:
    return lambda: None
