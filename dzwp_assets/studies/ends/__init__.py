"""The ends study compares the two ends of the frontier with mixed-integer programs (MIPs)."""
