"""The two ends of the frontier, against mixed-integer programs."""
