import numpy as np
import pytest
from typer.testing import CliRunner

import membranefit as mf
from membranefit._cli.app import app
from samples import mask, mesh, table, tiff


def convert(*words):
    return CliRunner().invoke(app, ["convert", *map(str, words)], catch_exceptions=False)


@pytest.mark.parametrize("name", ["out.csv", "out.pvd"])
def test_the_output_holds_what_was_read(tmp_path, name):
    masks = tiff(tmp_path / "mask.tif", [mask()] * 2, "TYX")
    movie = tiff(tmp_path / "movie.tif", [10 + 90 * mask()] * 2, "TYX")
    options = ["--movie", movie, "--pixel-size", 0.5, "--background", 10, "--no-normalize"]
    assert "pixel size 0.5" in convert(masks, tmp_path / name, *options).stdout
    frame = mf.read(tmp_path / name)[1]
    np.testing.assert_array_equal(frame.points, 0.5 * mf.read(masks)[1].points)
    assert frame.fields["ch1"] == pytest.approx(90)


def test_a_table_is_said_to_lose_the_triangles(tmp_path):
    assert "points alone" in convert(mesh(tmp_path / "a.stl"), tmp_path / "a.csv").stderr


def test_no_input_is_written_over(tmp_path):
    files = [table(tmp_path / f"t{k}.csv", frames=1) for k in (1, 2, 3)]
    before = files[2].read_bytes()
    with pytest.raises(mf.InputError, match="is an input"):
        convert(files[2], files[2])
    with pytest.raises(mf.InputError, match="looks like one of the frames"):
        convert(*files)  # as a shell expands t*.csv, with the output forgotten
    assert files[2].read_bytes() == before
