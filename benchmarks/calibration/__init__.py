"""These benchmarks give the figures from which default settings were chosen."""
