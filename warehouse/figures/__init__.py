"""Figures of the warehouse's rows. Each is a matplotlib ``Figure``, and shows in a notebook."""

from warehouse.figures.frontier import frontier_figure
from warehouse.figures.horizon import improvement_figure
from warehouse.figures.routes import routes_figure

__all__ = ["frontier_figure", "improvement_figure", "routes_figure"]
