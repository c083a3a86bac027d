"""This package holds the data, timers and rival solvers that the benchmarks share."""
