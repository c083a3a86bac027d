"""This module defines the summary of a run that the terminal and Dagster's UI show."""

from dataclasses import dataclass, field

from dzwp_assets.workspace.calendar import Wave


@dataclass
class RunResult:
    """A run's result lists what the run did. Waves are given by their keys."""

    changed: list[str] = field(default_factory=list)
    refreshed: list[str] = field(default_factory=list)  # changed, though not asked for
    dropped: list[str] = field(default_factory=list)  # the calendar no longer has them
    past: list[str] = field(default_factory=list)  # got routes that leave before the present
    kept_as: dict[str, str] = field(default_factory=dict)  # the scenario of the replaced plan
    not_forced: list[str] = field(default_factory=list)  # too long ago for new routes
    frozen: int = 0  # zone-waves that were locked, and so kept their plans
    search_seconds: dict[str, list[float]] = field(default_factory=dict)

    @property
    def searches(self) -> int:
        """Return the number of searches that the run made for its plans."""
        return sum(map(len, self.search_seconds.values()))

    def note_past(self, wave: Wave) -> None:
        """Note that a wave got routes in the past."""
        if wave.key not in self.past:
            self.past.append(wave.key)
