"""The tutorial's commands run in a real shell, and give what its page shows."""

import csv
import os
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.install.programs import call
from tests.support import ROOT, rows

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
WEEK = "exports/2026-03-02_2026-03-08"
_STEP = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
_END_OF_STEP = "--- end of step ---"


class Step(NamedTuple):
    """A block of commands, the output that the page shows under it, and its real output."""

    commands: str
    shown: str
    printed: str


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("newcomer")


@pytest.fixture(scope="module")
def steps(folder):
    """Paste every block into one shell, which stops at the first command that fails."""
    blocks = _STEP.findall(PAGE)
    script = "".join(f"{commands}echo '{_END_OF_STEP}'\n" for commands, _ in blocks)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}",
        "DZWP_WORKSPACE": str(folder / "real-workspace"),
    }
    output = call("bash", "-euo", "pipefail", "-c", script, cwd=folder, env=environment)
    outputs = output.split(_END_OF_STEP)[:-1]
    return [Step(*block, printed) for block, printed in zip(blocks, outputs, strict=True)]


@pytest.fixture(scope="module")
def workspace(folder, steps):
    return folder / "tutorial"


def lines(text):
    return [" ".join(line.split()) for line in text.replace("\ufeff", "").splitlines()]


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_step_prints_the_lines_that_the_page_shows_in_their_order(steps):
    assert sum(bool(step.shown) for step in steps) == PAGE.count("```text") > 0
    for step in steps:
        printed = iter(lines(step.printed))
        missing = [line for line in lines(step.shown) if line not in printed]
        assert missing == [], step.commands + step.printed


def test_the_workspace_that_the_reader_had_named_is_left_alone(folder, steps):
    assert [path.name for path in folder.iterdir()] == ["tutorial"]


def test_every_order_is_delivered_and_no_pay_rests_on_a_plan(workspace):
    assert rows(workspace, "SELECT state, count(*) FROM order_states GROUP BY ALL") == [
        ("delivered", 40)
    ]
    assert rows(workspace, "SELECT DISTINCT basis FROM pay_lines") == [("outcome",)]


def test_the_closed_total_agrees_with_the_payroll_the_statements_and_the_warehouse(
    workspace, steps
):
    [closed] = re.findall(r"Pay is closed .*: ([\d.]+) for", "".join(s.printed for s in steps))
    payroll = {
        row["driver_id"]: Decimal(row["total"])
        for row in table(workspace / WEEK / "pay-drivers.csv")
    }
    # This is read after the adjustment and the late tip, which must not change the week.
    sql = "SELECT driver_id, sum(amount) FROM pay_lines WHERE day <= '2026-03-08' GROUP BY ALL"
    items = table(workspace / WEEK / "pay-items.csv")

    assert sum(payroll.values()) == sum(Decimal(row["amount"]) for row in items) == Decimal(closed)
    assert dict(rows(workspace, sql)) == payroll
    for driver_id, total in payroll.items():
        statement = (workspace / WEEK / "pay" / f"{driver_id}.html").read_text(encoding="utf-8")
        assert f"{total}\N{NO-BREAK SPACE}EUR" in statement
        assert "Pay is closed through Sunday 8 March 2026" in statement


def test_the_statement_has_the_amounts_that_the_page_explains(workspace):
    *explained, total = re.findall(r"^\|.*\| ([\d.]+) \|$", PAGE, re.M)
    wednesday = [
        row["amount"]
        for row in table(workspace / WEEK / "pay-items.csv")
        if (row["driver_id"], row["day"]) == ("ana", "2026-03-04")
    ]
    statement = (workspace / WEEK / "pay" / "ana.html").read_text(encoding="utf-8")

    assert explained == wednesday
    assert sum(map(Decimal, explained)) == Decimal(total)
    assert [amount for amount in [*explained, total] if amount not in statement] == []


def test_the_files_that_the_page_tells_the_reader_to_open_exist(workspace):
    named = re.findall(r"`(exports/[^`]+)`", PAGE)
    assert named
    assert [name for name in named if not (workspace / name).is_file()] == []
