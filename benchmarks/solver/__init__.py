"""These benchmarks measure the solver's plans, speed and memory."""
