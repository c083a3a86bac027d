"""What a reader knows beyond the file itself."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.settings import InboxSettings


@dataclass(frozen=True)
class Rules:
    settings: InboxSettings
    timezone: ZoneInfo
    zones: tuple[Zone, ...]
    calendar: Calendar | None  # None for `dzwp solve`, whose tables are one zone-wave

    def remedy(self, setting: str, *choices: str) -> str:
        """How this user changes ``setting``: in dzwp.toml, or by a flag."""
        if self.calendar is None:
            return f"pass --{setting.replace('_', '-')} {' or '.join(choices)}".strip()
        values = " or ".join(f'"{choice}"' for choice in choices)
        return f"set [inbox] {setting}{' = ' if choices else ''}{values} in dzwp.toml"
