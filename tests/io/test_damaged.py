"""Cut and garbled files give a series or one of our own errors, and nothing else."""

from contextlib import suppress

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from PIL import Image

import membranefit as mf
from samples import mask, matlab, mesh, outline, quimp, roi, table, tiff, zipped

SMALL = np.array([mask(size, np.array([8.2, 7.6]), (16, 18)) for size in (4, 5)])
WORDS = [b"-1", b"0", b"99999999999", b"1e999", b"nan", b"\n", b'"', b",", b"\xff\xff\xff\x7f"]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 2**16),
        st.sampled_from(["cut", "drop", "insert", "overwrite", "overwrite"]),
        st.sampled_from(WORDS) | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def damaged(content, edits):
    for place, kind, word in edits:
        at = place * 7919 % (len(content) + 1)  # the small numbers that are drawn most spread out
        rest = {"cut": len(content), "drop": at + len(word), "insert": at}.get(kind, at + len(word))
        content = content[:at] + word * (kind in ("insert", "overwrite")) + content[rest:]
    return content


def workbook(path):
    book = Workbook()
    for row in [["x", "y"], *outline(count=5).tolist()]:
        book.active.append(row)
    book.save(path)


def collection(path):
    mf.write(mf.read(table(path.with_suffix(".csv")), pixel_size=2), path)


WRITERS = {
    "a.csv": table,
    "a.xlsx": workbook,
    "cell_0.paQP": lambda path: quimp(path.parent),
    "cell_0.snQP": lambda path: quimp(path.parent),
    "packed.mat": matlab,
    "plain.mat": lambda path: matlab(path, compressed=False),
    "a.roi": lambda path: path.write_bytes(roi(outline(count=6), 2)),
    "rois.zip": lambda path: zipped(path, {f"{k}.roi": roi(outline(count=6), k) for k in (1, 2)}),
    "imagej.tif": lambda path: tiff(path, SMALL, "TYX", (2, 2), unit="um", finterval=2),
    "plain.tif": lambda path: tifffile.imwrite(path, SMALL, compression="zlib"),
    "ome.tif": lambda path: tifffile.imwrite(path, SMALL, ome=True, metadata={"axes": "TYX"}),
    "lzw.tif": lambda path: Image.fromarray(SMALL[0]).save(path, compression="tiff_lzw"),
    "movie.tif": lambda path: tiff(path, SMALL.astype(np.float32), "TYX", (2, 2), unit="um"),
    "a.png": lambda path: Image.fromarray(SMALL[0]).save(path),
    "a.pvd": collection,
    "a.obj": mesh,
    "a.off": mesh,
    "42.vtk": lambda path: mesh(path, file_format="vtk42"),
    **{
        f"binary.{kind}": lambda path: mesh(path, binary=True)
        for kind in ("ply", "stl", "vtk", "vtu")
    },
    **{
        f"text.{kind}": lambda path: mesh(path, binary=False)
        for kind in ("ply", "stl", "vtk", "vtu")
    },
}


def reader(path):
    WRITERS[path.name](path)
    if path.stem != "movie":
        return lambda: mf.read(path)
    masks = tiff(path.with_stem("mask"), SMALL, "TYX")
    return lambda: mf.read(masks, movie=path, background="outside")


@pytest.mark.parametrize("name", WRITERS)
def test_only_our_own_errors_come(tmp_path, capsys, name):
    read = reader(tmp_path / name)
    content = (tmp_path / name).read_bytes()
    assert len(read()) > 0
    capsys.readouterr()

    @settings(max_examples=50, suppress_health_check=list(HealthCheck))
    @given(EDITS)
    def check(edits):
        (tmp_path / name).write_bytes(damaged(content, edits))
        with suppress(mf.InputError):
            read()

    check()
    assert capsys.readouterr() == ("", "")
