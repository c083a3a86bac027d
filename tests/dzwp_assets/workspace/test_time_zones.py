"""Of the system's time zone database and the package's, the newer is used."""

import os
import shutil
import subprocess
import sys
from importlib.resources import files

import pytest

_OFFSET = """
from datetime import datetime
from dzwp_assets.workspace.calendar import Calendar
zone = Calendar(start="2026-01-01", timezone="Asia/Tokyo").tzinfo
print(datetime(2026, 1, 1, tzinfo=zone).strftime("%z"))
"""


@pytest.mark.parametrize(("version", "offset"), [("1999a", "+0900"), ("2999a", "+0000")])
def test_the_newer_database_is_used(tmp_path, version, offset):
    """The system's database here says that Tokyo keeps UTC."""
    (tmp_path / "Asia").mkdir()
    shutil.copy(files("tzdata") / "zoneinfo" / "UTC", tmp_path / "Asia" / "Tokyo")
    (tmp_path / "tzdata.zi").write_text(f"# version {version}\n")
    variables = os.environ | {"PYTHONTZPATH": str(tmp_path)}
    found = subprocess.check_output([sys.executable, "-c", _OFFSET], env=variables, text=True)
    assert found.strip() == offset
