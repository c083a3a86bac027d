import pytest

from tests.supported import run_examples, study_of, supported_modules


@pytest.mark.parametrize(
    "module", list(filter(study_of, supported_modules())), ids=lambda module: module.__name__
)
def test_the_examples_of_a_study_give_what_they_show(module, studied, monkeypatch):
    monkeypatch.setenv("DZWP_WORKSPACE", str(studied(study_of(module))))
    assert not (report := run_examples(module)), report
