import re

import nbformat
import pytest

from tests.support import ROOT, WAVES, at, drop, orders, plan, sign_ups

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
HORIZON = ROOT / "notebooks" / "01_horizon.ipynb"


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def studies_of(path):
    code = "\n".join(cell.source for cell in cells_of(path) if cell.cell_type == "code")
    return sorted(set(re.findall(r'\b(?:notice|has_run)\("([\w-]+)"', code)))


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@each(NOTEBOOKS)
def test_a_notebook_opens_with_its_question_and_is_committed_without_outputs(path):
    cells = cells_of(path)
    assert re.fullmatch(r"# .+\?", cells[0].source.splitlines()[0])
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@each(NOTEBOOKS)
def test_a_notebook_answers_from_the_warehouse_alone(path, execute, studied):
    """It shows a table and no warning; ``execute`` checks that it neither wrote nor solved."""
    outputs = execute(path, studied(*studies_of(path)))
    assert any("<table" in html for html in shown(outputs, "text/html"))
    assert "has not run" not in "".join(shown(outputs, "text/markdown"))
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


@each([path for path in NOTEBOOKS if studies_of(path)])
def test_where_its_study_has_not_run_a_notebook_names_the_command(path, execute, published):
    text = "".join(shown(execute(path, published), "text/markdown"))
    assert all(f"`dzwp study {study}`" in text for study in studies_of(path))


def test_with_no_plan_the_horizon_names_the_command(execute, inbox):
    plan(inbox, WAVES[:1])
    assert "`dzwp run`" in "".join(shown(execute(HORIZON, inbox), "text/markdown"))


@pytest.mark.parametrize("capacities", [[4, 6], [4, 6, 5], [10]])
def test_after_a_no_show_the_horizon_gives_each_driver_their_own_load(execute, inbox, capacities):
    wave = WAVES[0]
    drop(inbox, orders=orders(wave, [4, 6]), drivers=sign_ups(wave, capacities))
    plan(inbox, [wave])
    drop(
        inbox,
        events=[
            {"status": "no_show", "driver_id": "north-d0", "wave": wave, "at": f"{wave[:10]}T07:50"}
        ],
    )
    plan(inbox, [wave], now=at("08:05"))
    table = shown(execute(HORIZON, inbox), "text/html")[-1]
    cells = [re.findall("<td[^>]*>(.*?)</td>", row) for row in table.split("<tr>")[2:]]
    expected = {
        1: [["north-d0", "10", "n/a"]],
        2: [["north-d0", "4", "n/a"], ["north-d1", "6", "6"]],
        3: [["north-d0", "4", "n/a"], ["north-d1", "6", "6"], ["north-d2", "n/a", "4"]],
    }
    assert [row[1:4] for row in cells] == expected[len(capacities)]


@each([path for path in NOTEBOOKS if not studies_of(path)])
def test_with_no_warehouse_a_notebook_says_so(path, tmp_path, monkeypatch):
    monkeypatch.setenv("DZWP_WORKSPACE", str(tmp_path))
    said, names = [], {}
    monkeypatch.setattr("warehouse.display.show", said.append)
    for cell in cells_of(path):
        if cell.cell_type == "code":
            exec(cell.source, names)
    assert "there is no warehouse" in said[0]
