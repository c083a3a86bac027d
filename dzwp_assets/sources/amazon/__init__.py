"""Simulated waves of orders and sign-ups, drawn from the stops of Amazon's routes."""
