"""Phrases that the terminal and the exports share."""

import re


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(number: int, plural: str) -> str:
    """For a phrase whose first plural is what is counted, such as "stops left out"."""
    phrase = re.sub(r"s\b", "", plural, count=1) if number == 1 else plural
    return f"{number:,} {phrase}"
