"""What every child would otherwise load for itself: the libraries, and the compiled search."""

import benchmarks.rules.preload  # noqa: F401
from warehouse.figures import frontier  # noqa: F401
