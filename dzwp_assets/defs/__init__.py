"""Dagster: thin assets, checks and schedules around the plain functions of dispatch."""
