import numpy as np
import pytest

import membranefit as mf
from membranefit._io.cells import cell_labels, read_cells
from membranefit._io.images.stack import Stack
from samples import mask, mesh, table, tiff


def label_stack(path):
    labels = np.array([np.hstack([5 * mask(size), 2 * mask(size - 5)]) for size in (18, 19, 20)])
    labels[0, 60:70, 5:15] = 9
    return tiff(path, labels, "TYX")


@pytest.mark.parametrize("kind", ["table", "masks"])
def test_all_cells_at_once_are_the_cells_one_by_one(tmp_path, kind):
    labels = [3, "007", "wild type"] if kind == "table" else [2, 5, 9]
    path = (
        table(tmp_path / "a.csv", cells=labels)
        if kind == "table"
        else label_stack(tmp_path / "a.tif")
    )
    cells = dict(read_cells(path, pixel_size=0.5, frame_interval=2.5))
    assert list(cells) == cell_labels(path) == labels
    assert len({cell[0].volume for cell in cells.values()}) == 3
    for label, cell in cells.items():
        alone = mf.read(path, label=label, pixel_size=0.5, frame_interval=2.5)
        np.testing.assert_equal([one.points for one in cell], [one.points for one in alone])
        assert cell.warnings == alone.warnings


def test_a_cell_that_comes_late_gets_the_same_frames_either_way(tmp_path):
    path = tiff(tmp_path / "a.tif", [0 * mask(), *[mask()] * 4], "TYX")
    ((_, cell),) = read_cells(path, frames={"step": 2})
    assert cell.times.tolist() == mf.read(path, frames={"step": 2}).times.tolist() == [2, 4]


def test_a_bad_cell_does_not_stop_the_rest(tmp_path):
    path = table(tmp_path / "a.csv", cells=[1, 2])
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, "0,1,1,1,bad", *rows]))
    cells = dict(read_cells(path))
    assert "too few" in str(cells["bad"])
    assert len(cells[1]) == len(cells[2]) == 3


def test_each_frame_of_a_stack_is_read_once(tmp_path, monkeypatch):
    times, frame = [], Stack.frame
    monkeypatch.setattr(Stack, "frame", lambda self, time: times.append(time) or frame(self, time))
    assert len(list(read_cells(label_stack(tmp_path / "a.tif")))) == 3
    assert times == [0, 1, 2]


def test_a_single_cell_has_no_label(tmp_path):
    for path in (table(tmp_path / "a.csv"), mesh(tmp_path / "a.ply")):
        assert cell_labels(path) == []
        with pytest.raises(mf.InputError, match="one cell only|no column is `cell`"):
            mf.read(path, label=1)
