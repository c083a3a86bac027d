"""Parsing: from a sheet's cells to rows of orders, sign-ups and events, each with its faults."""
