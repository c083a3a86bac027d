"""This package simulates waves of orders and sign-ups from the stops of Amazon's routes."""
