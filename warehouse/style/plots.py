"""This module gives all matplotlib figures one style.

It sets no rcParams and does not use pyplot, so several threads may draw at once.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogFormatter, NullFormatter

from warehouse.style.palette import COLOURS, GRID, INK, MUTED

MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DPI = 130


class _Figure(Figure):
    """This figure shows itself in a notebook, and draws a name such as ``$1 & $2`` as written."""

    def draw(self, renderer: RendererBase) -> None:
        for axes in self.axes:
            _make_plain_ticks(axes.xaxis)
            _make_plain_ticks(axes.yaxis)
        for text in self.findobj(Text):
            text.set_parse_math(False)
        super().draw(renderer)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return png(self), {"width": round(96 * self.get_figwidth())}


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] = (7.5, 4.2),
    layout: Literal["constrained"] | None = "constrained",
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """Return a figure of ``size`` inches, and its panels row by row.

    ``sharing`` is passed on to ``Figure.subplots``.
    """
    figure = _Figure(size, layout=layout, facecolor="white")
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(MUTED)
        axes.tick_params(color=MUTED, labelcolor=INK, labelsize=9, length=3)
        axes.grid(axis="y", color=GRID, linewidth=0.7)
        axes.set_axisbelow(True)
    return figure, panels


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Set a panel's title and axis labels. A label should give its unit, as in "Cost (%)"."""
    axes.set_title(title, loc="left", fontsize=10.5, fontweight="bold", color=INK)
    axes.set_xlabel(x, fontsize=9.5, color=INK)
    axes.set_ylabel(y, fontsize=9.5, color=INK)


def legend(owner: Axes | Figure, **placement: Any) -> None:
    """Add a legend to a panel or a figure. ``placement`` is passed on to matplotlib."""
    owner.legend(**{"frameon": False, "fontsize": 9, "labelcolor": INK} | placement)


def caption(figure: Figure, text: str) -> None:
    """Write small print under a figure, such as the data's source or what a band means."""
    figure.supxlabel(text, x=0.008, ha="left", fontsize=8, color=MUTED)


def short(name: str) -> str:
    """Shorten a name so that it fits the title of a small panel."""
    return name if len(name) <= 18 else f"{name[:17]}…"


def series(number: int) -> dict[str, Any]:
    """Return the colour and marker of the ``number``-th line, so colour is never the only cue."""
    marker = MARKERS[(number + number // len(COLOURS)) % len(MARKERS)]
    return {"color": COLOURS[number % len(COLOURS)], "marker": marker, "markersize": 4.5}


def line_with_band(
    axes: Axes,
    x: Sequence[float],
    middle: Sequence[float],
    low: Sequence[float],
    high: Sequence[float],
    *,
    number: int = 0,
    name: str | None = None,
) -> None:
    """Draw the ``number``-th series as a line, in a band from ``low`` to ``high``."""
    look = series(number)
    axes.fill_between(x, low, high, color=look["color"], alpha=0.16, linewidth=0)
    axes.plot(x, middle, linewidth=1.7, label=name, **look)


def png(figure: Figure, dpi: int = _DPI) -> bytes:
    """Render a figure as a PNG image."""
    image = BytesIO()
    figure.savefig(image, format="png", dpi=dpi, metadata={"Software": None})
    return image.getvalue()


def _make_plain_ticks(axis: Axis) -> None:
    """Create the tick labels now, and keep a log scale's free of mathtext."""
    if isinstance(axis.get_major_formatter(), LogFormatter):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if isinstance(axis.get_minor_formatter(), LogFormatter):
        low, high = sorted(axis.get_view_interval())
        plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
        axis.set_minor_formatter(plain if high < 10 * low else NullFormatter())
    axis.get_major_ticks()
