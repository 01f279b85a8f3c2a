"""Files of every format that was ever released still open. They are never written again."""

import json
import shutil

import pytest

import membranefit as mf
from cohort.tips import command, read_rows
from support import ROOT


@pytest.fixture(params=sorted((ROOT / "tests/stored").iterdir()), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def holds(new, old):
    """Later formats may add keys."""
    if isinstance(old, dict):
        return all(holds(new[key], one) for key, one in old.items())
    if isinstance(old, list):
        return all(holds(*pair) for pair in zip(new, old, strict=True))
    return new == old


@pytest.mark.parametrize(("name", "frames", "points"), [("curve", 3, 16), ("surface", 2, 66)])
def test_a_result_opens_whole(stored, name, frames, points):
    result = mf.load(stored / name)
    for series in (result.observed, result.fitted):
        assert [len(frame.fields["a"]) for frame in series] == [points] * frames
    result.save(stored / "again", pictures=False)
    old, new = (json.loads((stored / one / "result.json").read_text()) for one in (name, "again"))
    del old["format"], old["version"]
    assert holds(new, old)


def test_a_results_own_job_runs(stored, capsys):
    assert command(capsys, "fit", stored / "surface/job.toml", "--out", stored / "again")[0] == 0
    old, new = (mf.load(stored / name)["c"].value for name in ("surface", "again"))
    assert new == pytest.approx(old, rel=0.01)


@pytest.mark.parametrize(
    ("folder", "words"), [("curve", "nothing was fitted"), ("unfinished", "Resuming from the best")]
)
def test_a_fit_resumes(stored, capsys, folder, words):
    status, shown = command(capsys, "fit", stored / "curve.toml", "--out", stored / folder)
    assert (status, words in " ".join(shown.split())) == (0, True), shown
    assert mf.load(stored / folder)["c"].value == pytest.approx(0.1005, abs=1e-3)


def test_a_joint_fit_resumes_with_no_cell_fitted_again(stored, capsys):
    before = read_rows(stored / "cohort/cells.csv")
    status, shown = command(capsys, "fit", stored / "cohort.toml", "--out", stored / "cohort")
    assert (status, "2 of 2 cells are finished" in shown) == (0, True), shown
    assert "Cell 1 of" not in shown
    assert "Joint fit, step" not in shown
    after = read_rows(stored / "cohort/cells.csv")
    assert [(row["s"], row["c"]) for row in after] == [(row["s"], row["c"]) for row in before]
