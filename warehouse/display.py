"""How a notebook shows its sentences, tables and figures."""

import re
from html import escape

import polars as pl
from IPython.display import HTML, Markdown, display

__all__ = ["show", "verbatim"]

_MOST_ROWS = 100
_FIGURE = re.compile(r"[-−+]?[\d.,]+%?( .*)?|n/a|")


def show(*things: object) -> None:
    """Show text as Markdown, a frame as a plain table, and anything else as Jupyter would."""
    for thing in things:
        if isinstance(thing, str):
            display(Markdown(thing))
        elif isinstance(thing, pl.DataFrame):
            display(HTML(_html(thing)))
        else:
            display(thing)


def verbatim(name: object) -> str:
    """A zone's name or an id, escaped so that Markdown shows it as written."""
    return re.sub(r"[^\w .,:;-]|_", lambda mark: f"&#{ord(mark[0])};", str(name))


def _html(table: pl.DataFrame) -> str:
    columns = []
    for column in table.head(_MOST_ROWS):
        cells = [_text(value) for value in column.to_list()]
        side = "right" if all(map(_FIGURE.fullmatch, cells)) else "left"
        style = f'style="text-align: {side}"'
        heading = f"<th {style}>{escape(column.name)}</th>"
        columns.append([heading, *(f"<td {style}>{escape(cell)}</td>" for cell in cells)])
    head, *body = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)] or [""]
    more = (
        f"<p>The first {_MOST_ROWS} of {len(table):,} rows.</p>" if len(table) > len(body) else ""
    )
    # The classes keep MathJax from reading a pair of dollar signs as a formula.
    opening = '<table class="mathjax_ignore tex2jax_ignore">'
    return f"{opening}<thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{more}"


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.3f}"
    return "" if value is None else str(value)
