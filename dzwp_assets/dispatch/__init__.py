"""From the record to each wave's plan. Nothing here knows Dagster."""
