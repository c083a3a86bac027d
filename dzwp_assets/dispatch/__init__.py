"""The stages that take a wave from its orders to its equity report. Nothing here knows Dagster."""
