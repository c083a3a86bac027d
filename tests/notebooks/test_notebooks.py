import re

import nbformat
import pytest

from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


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
