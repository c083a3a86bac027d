import pytest

from dzwp_assets.planning.progress import silent
from dzwp_assets.studies import measures, performance
from dzwp_assets.studies.trials.cases import Case
from dzwp_assets.studies.trials.lab import Lab
from dzwp_assets.workspace import Workspace
from tests.support import configure

CASES = [Case(20, 3, 1, 0)]


def run(root, study=measures, progress=silent, **search):
    workspace = Workspace.open(configure(root, search=search))
    return study.tables(Lab(workspace, True, progress), CASES)


def gaps(root, **options):
    return run(root, **options)["measures_gaps"].rows()


def kept(root):
    return {path: path.stat().st_mtime_ns for path in root.glob("cache/trials/*.parquet")}


def interrupted(label, steps):
    def advance():
        raise KeyboardInterrupt

    return advance


def test_a_stopped_study_resumes_and_ends_as_an_unbroken_one_on_more_cores(tmp_path):
    root = tmp_path / "stopped"
    with pytest.raises(KeyboardInterrupt):
        run(root, progress=interrupted, workers=1)
    before = kept(root)
    assert before
    assert gaps(root) == gaps(tmp_path / "unbroken", workers=3)
    assert len(kept(root)) == 5 and before.items() <= kept(root).items()


def test_a_damaged_trial_is_run_again(tmp_path):
    first = gaps(tmp_path)
    min(kept(tmp_path)).write_bytes(b"PAR1")
    assert gaps(tmp_path) == first


def test_studies_share_their_solves_but_not_across_efforts(tmp_path):
    run(tmp_path, performance)
    before = kept(tmp_path)
    run(tmp_path, measures)
    assert kept(tmp_path) == before
    run(tmp_path, measures, effort=0.01)
    assert len(kept(tmp_path)) == len(before) + 5


def test_progress_counts_every_trial_whether_kept_or_new(tmp_path):
    counts = []

    def progress(label, steps):
        counts.append(steps)
        return lambda: counts.append(counts.pop() - 1)

    run(tmp_path, measures, progress)
    run(tmp_path, performance, progress)
    assert counts == [0, 0]
