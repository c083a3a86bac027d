"""Markdown tables, ready for the manual."""

from collections.abc import Iterable, Sequence


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose first column names each row, and whose others hold figures."""
    lines = [headings, ["---", *["--:"] * (len(headings) - 1)], *rows]
    print(f"{title}\n")
    for line in lines:
        print("| " + " | ".join(map(str, line)) + " |")
    print(flush=True)
