"""Figures of the warehouse's rows. Each is a matplotlib ``Figure``, and shows in a notebook."""

from warehouse.figures.frontier import frontier_figure, wave_frontiers_figure
from warehouse.figures.style import png, svg

__all__ = ["frontier_figure", "png", "svg", "wave_frontiers_figure"]
