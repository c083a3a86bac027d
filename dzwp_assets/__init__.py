"""Sources, settings, the Dagster definitions and the ``dzwp`` command."""

__all__: list[str] = []
