"""This module prints results as Markdown tables, ready for the manual."""

from collections.abc import Iterable, Sequence

import numpy as np


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose first column names each row, and whose others hold figures."""
    lines = [headings, ["---", *["--:"] * (len(headings) - 1)], *rows]
    print(f"{title}\n")
    for line in lines:
        print("| " + " | ".join(map(str, line)) + " |")
    print(flush=True)


def mean_gap(gaps: Iterable[float]) -> str:
    """Format the mean gap as a percentage. Runs that found no plan are left out, and counted."""
    every = np.fromiter(gaps, float)
    found = every[np.isfinite(every)]
    if not len(found):
        return "no plan"
    missing = len(every) - len(found)
    return f"{found.mean():z.2%}" + (f" (no plan in {missing} of {len(every)})" if missing else "")
