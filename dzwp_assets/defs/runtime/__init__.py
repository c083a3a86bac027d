"""This package keeps Dagster running in a workspace: its storage, monitoring and alerts."""
