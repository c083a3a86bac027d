"""This package supplies orders and sign-ups, from an inbox or a simulation, without Dagster."""
