"""Telling that a thread of Dagster's daemon hangs, of which Dagster itself only warns."""

import time
from contextlib import suppress

import dagster as dg


class Heartbeats:
    """Silence is timed on the monotonic clock, so a machine that slept is not taken for hung."""

    def __init__(self, instance: dg.DagsterInstance) -> None:
        self._instance = instance
        self._beats: dict[str, float] = {}
        self._heard = dict.fromkeys(instance.get_required_daemon_types(), time.monotonic())

    def silent_for(self, seconds: float) -> list[str]:
        """The threads that have sent no new heartbeat for this long."""
        now = time.monotonic()
        with suppress(Exception):  # storage that cannot be read counts as silence
            for name, beat in self._instance.get_daemon_heartbeats().items():
                if name in self._heard and self._beats.get(name) != beat.timestamp:
                    self._beats[name], self._heard[name] = beat.timestamp, now
        return sorted(name for name, heard in self._heard.items() if now - heard > seconds)
