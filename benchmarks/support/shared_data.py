"""The data that benchmarks read. It lies beside the repository, and is no part of it."""

import sys
from pathlib import Path

_SHARED = Path(__file__).parents[3] / "shared"
LOS_ANGELES = "data/amazon/los-angeles"


def shared_folder(name: str) -> Path:
    if not (folder := _SHARED / name).is_dir():
        sys.exit(f"{folder}: no such folder")
    return folder
