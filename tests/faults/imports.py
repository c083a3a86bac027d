"""What every child would otherwise load for itself: the libraries, and the compiled search."""

import tests.simulation.preload  # noqa: F401
from warehouse.figures import frontier  # noqa: F401
