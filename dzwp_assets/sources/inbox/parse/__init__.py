"""This package parses a sheet's cells into orders, sign-ups and events, each with its faults."""
