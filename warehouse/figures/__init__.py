"""This package draws the figures of dispatch. Each function returns a matplotlib ``Figure``.

Examples
--------
>>> from warehouse import figures, reports
"""

from warehouse.figures.frontier import frontier_figure, improvement_figure
from warehouse.figures.routes import routes_figure

__all__ = ["frontier_figure", "improvement_figure", "routes_figure"]
