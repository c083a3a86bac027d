"""Phrases that the terminal and the exports share."""

import re
from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def tally(number: int, plural: str) -> str:
    """For a phrase whose first plural is what is counted, such as "stops left out"."""
    phrase = re.sub(r"s\b", "", plural, count=1) if number == 1 else plural
    return f"{number:,} {phrase}"
