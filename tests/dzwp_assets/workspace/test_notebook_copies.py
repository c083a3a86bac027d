import pytest

from dzwp_assets.workspace import notebook_copies
from dzwp_assets.workspace.notebook_copies import FIRST_NOTEBOOK, copy_notebooks
from tests.support import ROOT


def test_every_notebook_is_copied(tmp_path):
    assert copy_notebooks(tmp_path) == []
    names = {path.name for path in tmp_path.glob("*.ipynb")}
    assert names == {path.name for path in (ROOT / "notebooks").glob("*.ipynb")}
    assert FIRST_NOTEBOOK in names


@pytest.mark.parametrize("record_is_lost", [False, True])
def test_an_upgrade_never_overwrites_an_edit(tmp_path, monkeypatch, record_is_lost):
    originals, copies = tmp_path / "originals", tmp_path / "copies"
    originals.mkdir()
    monkeypatch.setattr(notebook_copies, "_originals", lambda: originals)

    def release(text):
        for name in ("edited.ipynb", "untouched.ipynb"):
            (originals / name).write_text(text)
        return copy_notebooks(copies)

    release("old")
    (copies / "edited.ipynb").write_text("mine")
    if record_is_lost:
        (copies / ".originals.json").unlink()
    release("old")
    assert release("new") == ["edited.ipynb"]
    assert (copies / "edited.ipynb").read_text() == "mine"
    assert (copies / "untouched.ipynb").read_text() == "new"
