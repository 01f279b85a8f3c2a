import csv

import numpy as np
import pytest

import membranefit as mf

NAMES = ["a1", "Rac1", "=1+1", "@x", "'q", "x", "frame", "GFP (a.u.)", "a;=b", "µ, σ", "#"]  # noqa: RUF001


def random_series(dimension, faces=None):
    random = np.random.default_rng(0)

    def frame(time, names):
        fields = {name: random.normal(size=4) * [1, 1e-300, 1e300, np.nan] for name in names}
        return mf.Frame(time, random.normal(size=(4, dimension)), fields, faces)

    return mf.Series([frame(0.1, NAMES), frame(1 / 3, NAMES[:2]), frame(7, [])])


def assert_same(back, series):
    for ours, theirs in zip(back, series, strict=True):
        assert ours.time == theirs.time
        np.testing.assert_array_equal(ours.points, theirs.points)
        np.testing.assert_array_equal(ours.faces, theirs.faces)
        np.testing.assert_equal(dict(ours.fields), dict(theirs.fields))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", ["cell.csv"])
def test_a_series_reads_back_bit_for_bit(tmp_path, dimension, name):
    series = random_series(dimension)
    mf.write(series, tmp_path / name)
    assert_same(mf.read(tmp_path / name), series)


def test_no_heading_is_a_formula(tmp_path):
    mf.write(random_series(2), tmp_path / "cell.csv")
    with (tmp_path / "cell.csv").open(encoding="utf-8-sig") as file:
        header = next(csv.reader(file))
    assert header[:6] == ["time", "x", "y", "a1", "Rac1", "'=1+1"]
    assert not any(heading.startswith(tuple("=+-@")) for heading in header)


def test_an_input_is_not_written_over(tmp_path):
    mf.write(random_series(2), tmp_path / "cell.csv")
    with pytest.raises(mf.InputError, match="is an input"):
        mf.write(mf.read(tmp_path / "cell.csv")[:1], tmp_path / "cell.csv")
    assert len(mf.read(tmp_path / "cell.csv")) == 3
