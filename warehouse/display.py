"""This module shows text, tables and figures in a notebook.

Examples
--------
>>> from warehouse import display, reports
"""

import re
from html import escape

import polars as pl
from IPython.display import HTML, Markdown, display

from warehouse.style.tables import column_style, in_words

__all__ = ["show", "verbatim"]

_MOST_ROWS = 100
_LONGEST_UNBROKEN = 24
_FIGURE = re.compile(r"[-−+]?[\d.,]+%?( .*)?|n/a|")


def show(*things: object) -> None:
    """Show text, tables and figures in a notebook, one under another.

    Parameters
    ----------
    *things : object
        Text is shown as Markdown. A polars frame is shown as a table of up to 100 rows, with
        money to the cent and words for the paper's symbols. Jupyter shows anything else.

    Examples
    --------
    >>> display.show("**By zone**", reports.horizon_table())
    <IPython.core.display.Markdown object>
    <IPython.core.display.HTML object>
    """
    for thing in things:
        if isinstance(thing, str):
            display(Markdown(thing))
        elif isinstance(thing, pl.DataFrame):
            display(HTML(_html(in_words(thing))))
        else:
            display(thing)


def verbatim(name: object) -> str:
    """Escape a zone's name or an id, so that Markdown shows it as written.

    Examples
    --------
    >>> display.verbatim("*north*")
    '&#42;north&#42;'
    """
    return re.sub(r"[^\w .,:;-]|_", lambda mark: f"&#{ord(mark[0])};", str(name))


def _html(table: pl.DataFrame) -> str:
    columns = []
    for column in table.head(_MOST_ROWS):
        cells = _texts(column)
        side = "right" if all(map(_FIGURE.fullmatch, cells)) else "left"
        wrap = "nowrap" if all(len(cell) <= _LONGEST_UNBROKEN for cell in cells) else "normal"
        style = f'style="text-align: {side}; white-space: {wrap}"'
        name = escape(column.name).replace("_", "_<wbr>")
        heading = f'<th style="text-align: {side}">{name}</th>'
        columns.append([heading, *(f"<td {style}>{escape(cell)}</td>" for cell in cells)])
    head, *body = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)] or [""]
    more = (
        f"<p>The first {_MOST_ROWS} of {len(table):,} rows.</p>" if len(table) > len(body) else ""
    )
    # The classes keep MathJax from reading a pair of dollar signs as a formula.
    opening = '<table class="mathjax_ignore tex2jax_ignore">'
    return f"{opening}<thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{more}"


def _texts(column: pl.Series) -> list[str]:
    style = column_style(column)
    return ["" if value is None else format(value, style) for value in column.to_list()]
