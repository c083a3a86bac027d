"""How waves and their files are named and ordered."""

import os
import re
from pathlib import Path

BASE = "base"  # the scenario that is dispatched
REPLACED = "replaced-"  # and a number: the scenarios that keep plans which force replaced

# Strict, so that a stray copy such as "2026-03-04T0800 (1).parquet" is not a second wave.
WAVE_NAME = re.compile(r"\d{4}-\d\d-\d\dT\d{4}([+-]\d+)?\.parquet")
PLAIN_NAME = re.compile(r"\w[\w-]*\.parquet")


def stem(wave: str) -> str:
    """A wave's key without the colon, which Windows allows in no file name."""
    return wave.replace(":", "")


def key_of(stem: str) -> str:
    return f"{stem[:13]}:{stem[13:]}"


def wave_file(scenario: str, wave: str) -> str:
    return f"waves/{scenario}/{stem(wave)}.parquet"


def place_of(file: str) -> dict[str, str]:
    """The column values that a stored file's path stands for. A study's has none."""
    match file.removesuffix(".parquet").split("/"):
        case ["waves", scenario, name]:
            return {"scenario": scenario, "wave": key_of(name)}
    return {}


def wave_order(key: str) -> tuple[str, str, str]:
    """Sorts keys by time. In the hour that DST repeats, the second round has an offset."""
    return key[:13], key[16:], key[14:16]


def names_in(folder: Path, pattern: re.Pattern[str]) -> list[str]:
    try:
        return sorted(filter(pattern.fullmatch, os.listdir(folder)))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
