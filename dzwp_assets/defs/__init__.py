"""This package wraps dispatch and the studies in Dagster's assets, checks and schedules."""
