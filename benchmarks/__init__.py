"""This package measures the product. `python -m benchmarks --help` lists the benchmarks."""
