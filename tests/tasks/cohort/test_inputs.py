import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tifffile

import membranefit as mf
from membranefit._base.files import folder_name
from membranefit._io.options import DataOptions
from membranefit._tasks.cohort.cells.cell import load
from membranefit._tasks.cohort.cells.finding import find_cells
from support import shared
from tips import command, population, read_rows, write_cells, write_job


def found(folder, given, **options):
    return find_cells(given, DataOptions(**options), folder)


def names(folder, given):
    return [(cell.name, cell.group) for cell in found(folder, given).cells]


def loaded(folder, given, **options):
    return {cell.name: data for cell, data in load(found(folder, given, **options).cells)}


def one_table(path, heading, keys):
    rows = [f"{heading},time,x,y,a"]
    for key, cell in zip(keys, population(len(keys), seed=0), strict=True):
        for frame in cell:
            table = np.column_stack([frame.points, frame.fields["a"]]).tolist()
            rows += [f"{key},{frame.time},{x},{y},{a}" for x, y, a in table]
    path.write_text("\n".join(rows))


def test_patterns_folders_and_groups(tmp_path):
    folder = tmp_path / "day [1]"
    write_cells(folder / "wt", 2)
    write_cells(folder / "mut", 1)
    (folder / "wt/c10.csv").write_text("broken")
    (folder / "wt/._c1.csv").write_text("a Mac's shadow")
    assert names(folder, "wt/*.csv") == names(folder, "wt") == [("c1", ""), ("c2", ""), ("c10", "")]
    assert names(folder, "**/c1.csv") == [("mut/c1", ""), ("wt/c1", "")]
    assert names(folder, ["wt/c1.csv", "mut/*"]) == [("wt/c1", ""), ("mut/c1", "")]
    assert names(folder, {"a": "wt/c2.csv", "b": "mut/*"}) == [("a/c2", "a"), ("b/c1", "b")]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
def test_cells_may_lie_on_another_drive_than_the_job(tmp_path):
    write_cells(tmp_path / "wt", 1)
    write_cells(tmp_path / "mut", 1)
    given = [tmp_path / "wt/*.csv", tmp_path / "mut/*.csv"]
    expected = [((tmp_path / group / "c1").as_posix(), "") for group in ("wt", "mut")]
    assert names(Path("Q:/jobs"), given) == expected


def test_a_table_of_many_cells_may_give_their_groups(tmp_path):
    one_table(tmp_path / "all.csv", "Cell,Genotype", ["x,wt", "y,wt", "z,cdc42"])
    assert names(tmp_path, "all.csv") == [("x", "wt"), ("y", "wt"), ("z", "cdc42")]
    assert names(tmp_path, "*.csv")[0] == ("all/x", "wt")
    assert (loaded(tmp_path, "all.csv")["z"][4].points == population(3, 0)[2][4].points).all()
    (tmp_path / "sheet.txt").write_text("path\tcell\tgroup\nall.csv\tz\t\nall.csv\tx\tnew")
    assert names(tmp_path, "sheet.txt") == [("z", "cdc42"), ("x", "new")]
    assert (loaded(tmp_path, "sheet.txt")["z"][4].points == population(3, 0)[2][4].points).all()
    one_table(tmp_path / "all.csv", "cell,group", ["1,wt", "1,cdc42"])
    with pytest.raises(mf.InputError, match="line 202: the cell '1' is in both"):
        found(tmp_path, "all.csv")


def test_each_label_of_a_mask_is_a_cell(tmp_path):
    t, y, x = np.ogrid[:3, :40, :80]
    stack = 3 * (np.hypot(x - 20, y - 20) < 8 + t) + 7 * (np.hypot(x - 60, y - 20) < 14 - t)
    tifffile.imwrite(tmp_path / "m.tif", stack.astype("u1"), imagej=True, metadata={"axes": "TYX"})
    radii = {
        name: (cell[2].volume / np.pi) ** 0.5 for name, cell in loaded(tmp_path, "m.tif").items()
    }
    assert radii == pytest.approx({"3": 10, "7": 12}, abs=0.3)


@pytest.mark.parametrize("kind", ["comma", "semicolon", "workbook"])
def test_a_sheet_gives_each_cell_its_own_options(tmp_path, kind):
    write_cells(tmp_path / "lab/raw", 3)
    rows = [
        ["File", "Group", "Pixel size (µm)", "Frames", "Last frame", "notes"],
        ["raw\\c1.csv", "wt", 0.5, "2-4", "", "good"],
        ["raw/c2.csv", "cdc42", 0.25, "1-5-2", "", ""],
        ["raw/c3.csv", "WT", "NA", "", 2, ""],
    ]
    sheet = tmp_path / f"lab/cells.{'xlsx' if kind == 'workbook' else 'csv'}"
    if kind == "workbook":
        book = openpyxl.Workbook()
        list(map(book.active.append, rows))
        book.save(sheet)
    else:
        text = "\n".join(";".join(map(str, row)) for row in rows)
        sheet.write_text(text.replace(";", ",") if kind == "comma" else text.replace("0.", "0,"))
    cells = loaded(tmp_path, sheet, pixel_size=2)
    assert names(tmp_path, sheet) == [("raw/c1", "wt"), ("raw/c2", "cdc42"), ("raw/c3", "WT")]
    assert [cell.times.tolist() for cell in cells.values()] == [[1, 2, 3], [0, 2, 4], [0, 1]]
    calibrations = [(cell.pixel_size, cell.length_unit) for cell in cells.values()]
    assert calibrations == [(0.5, "µm"), (0.25, "µm"), (2, None)]
    unused, spelling = found(tmp_path, sheet).notices[-2:]
    assert "not used: 'notes'" in unused
    assert "'wt' and 'WT' count as two groups" in spelling


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,group\n,wt", "line 2: the column 'path' is empty"),
        ("path,pixel_size\nc1.csv,small", "line 2: pixel_size must be a number"),
        ("path,pixel_size\nc1.csv,#DIV/0!", "line 2: pixel_size is '#DIV/0!'"),
        ("path,frames\nc1.csv,2024-01-05", "line 2: frames is '2024-01-05'"),
        ("path,first,last\nc1.csv,4,2", "line 2: frames: last"),
        ("path,cell\nc1.csv,a\nc2.csv,A", "two are named 'A'"),
        ("path,cell\nc1.csv,a\n./c1.csv,b", "count only once"),
        ("path,group,Group\nc1.csv,a,b", "two columns are named"),
        ("where,group\nc1.csv,a", "a column `path`"),
    ],
)
def test_a_bad_sheet_is_named_with_its_line(tmp_path, text, message):
    write_cells(tmp_path, 2)
    (tmp_path / "sheet.csv").write_text(text)
    with pytest.raises(mf.InputError, match=message):
        found(tmp_path, "sheet.csv")


@pytest.mark.parametrize(
    ("data", "cohort", "message"),
    [
        ('cells = "none/*.csv"', "", "no file matches"),
        ("cells = 3", "", "cells must be a pattern"),
        ("cells = []", "", "there are none"),
        ('cells = "*.csv"\npath = "all.csv"', "", "Keep one"),
        ('path = "all.csv"', "", "write `cells` in place of `path`"),
        ('path = "all.csv"', "pictures = false", "is for many cells"),
        ('cells = "all.csv"', "held_out = 30", "held_out must be less than 1"),
    ],
)
def test_a_bad_job_is_refused_before_anything_is_written(tmp_path, capsys, data, cohort, message):
    one_table(tmp_path / "all.csv", "cell", "ab")
    status, shown = command(
        capsys, "fit", write_job(tmp_path, data, cohort), "--out", tmp_path / "o"
    )
    assert (status, message in shown) == (2, True), shown
    assert not (tmp_path / "o").exists()


def test_any_name_gets_a_plain_folder_of_its_own():
    given = ["a/b", "a-b", "a b", "..", "../x", "细胞", "<script>", "x" * 300, "plan.json"]
    folders = [folder_name(name) for name in given]
    assert len(set(folders)) == len(given)
    assert all(Path(one).name == one and one[0] != "." and len(one) < 80 for one in folders)


def test_the_calibrated_rac1_cells_fit_as_one_cohort(tmp_path, capsys):
    (tmp_path / "job.toml").write_text(f"""
        [model]
        tension = "sigma"
        forcing = "k*ch1 + c"
        measured = ["ch1"]
        [parameters]
        k = {{ start = 0.01 }}
        c = {{ start = -0.01 }}
        sigma = {{ start = 0.01, min = 0 }}
        [data]
        cells = '{shared("data/rac1")}/*_0??_*.mat'
        frames = {{ last = 25, step = 4 }}
        [fit]
        restart_every = 1
        check_resolution = false
        threads = 1
        [cohort]
        pictures = false
        """)
    status, shown = command(capsys, "fit", tmp_path / "job.toml", "--out", tmp_path / "out")
    rows = read_rows(tmp_path / "out/cells.csv")
    assert status == 0, shown
    assert [(row["length_unit"], row["time_unit"]) for row in rows] == [("µm", "s")] * 4
    assert all(float(row["rms_distance"]) < float(row["rms_distance_still"]) for row in rows)
