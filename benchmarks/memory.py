"""Memory as the operating system counts it."""

import re
import resource
import sys
from pathlib import Path


def peak_mb() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    # On Linux, getrusage would also count the peak of the process that started this one.
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text("utf-8"))):
        return int(peak[1]) * 1024 / 1e6
    usage = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return usage * (1 if sys.platform == "darwin" else 1024) / 1e6
