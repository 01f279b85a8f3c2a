"""Real cells, from the reference material beside the checkout."""

import os
import subprocess
import sys

import numpy as np
import pytest

import membranefit as mf
from support import shared

QUICK = {"restart_every": 1, "uncertainty": False, "check_resolution": False}
SERIES = {  # frames, pixel size, frame interval
    "germling/outlines.csv": (11, None, None),
    "germling/mask.tif": (11, None, None),
    "rac1/rac1_181121_005_0.paQP": (221, 0.181, 1.29),
    "rac1/R&D_181121_005_280_500.mat": (221, 0.181, 1.29),
    "rac1/R&D_181127_007_0_600.mat": (600, 0.172313, 1.29),
    "rac1/R&D_181127_014_0_300.mat": (300, 0.16, 1.29),
    "rac1/R&D_181127_s006_35-406.mat": (372, None, None),
    "rac1/R&D_181224_021_0_350.mat": (350, 0.164437, 1.288),
    "quimp-disc/test_0.paQP": (100, None, None),
    "imagej-rois/RoiSet_cell67.zip": (443, None, None),
    "crawling-mask/RAW_IMAGE_mask.tif": (42, 0.083, None),
    "tcell": (11, None, None),
}


def read(name, **options):
    return mf.read(shared(f"data/{name}"), **options)


@pytest.mark.parametrize("name", SERIES)
def test_each_series_loads_and_its_start_can_be_fitted(name):
    cell = read(name)
    found = len(cell), cell.pixel_size, cell.frame_interval
    assert found == pytest.approx(SERIES[name], abs=1e-4)
    free = {"sigma": mf.Free(0.01, min=0), "c": mf.Free(0)}
    start = cell[: 2 if cell.dimension == 3 else 4]
    model = mf.Model(tension="sigma", forcing="c")
    # Such a model explains little, and only the closest points' cost is that very distance.
    result = mf.fit(model, start, free, estimate_noise=False, **QUICK)
    assert result.converged
    assert result.rms_distance < result.rms_distance_still


@pytest.mark.parametrize("name", ["181204_008_25_339", "181127_010_200_600"])
def test_with_a_random_force_the_start_changes_neither_the_tension_nor_its_error(name):
    cell = read(f"rac1-more/R&D_{name}.mat")
    model = mf.Model(forcing="k*ch1 + c", tension="s", measured=["ch1"], random_force=True)
    low, high = (
        mf.fit(model, cell, {"k": mf.Free(k), "c": mf.Free(0), "s": mf.Free(s, min=0)}, threads=1)
        for k, s in ((0.01, 0.01), (0, 0.5))
    )
    assert abs(high["s"].value - low["s"].value) < 0.25 * low["s"].stderr
    assert high["s"].stderr == pytest.approx(low["s"].stderr, rel=0.2)


def test_the_yeast_meshes_load():
    assert [len(frame.faces) - 2 * len(frame.points) for frame in read("yeast-meshes")] == [-4, -4]


def test_the_missing_roi_is_reported():
    cell = read("imagej-rois/RoiSet_cell67.zip")
    assert (cell[0].number, cell[-1].number) == (38, 481)
    assert "RoiSet_cell67.zip, frame 40: The cell is missing here." in cell.warnings


@pytest.mark.skipif(sys.platform != "linux", reason="the peak of memory is read from /proc")
def test_sampled_fluorescence_agrees_with_quimp_in_little_memory(tmp_path):
    outlines = shared("data/rac1/R&D_181127_014_0_300.mat")
    script = (
        "import sys, membranefit as mf\n"
        "mf.write(mf.read(sys.argv[1], movie=sys.argv[2]), sys.argv[3])\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    files = outlines, shared("data/rac1/Fig2B_yfp.zip"), tmp_path / "sampled.csv"
    kilobytes = subprocess.check_output([sys.executable, "-c", script, *files])
    ours, theirs = (
        np.concatenate([frame.fields["ch1"] for frame in mf.read(file)])
        for file in (files[2], outlines)
    )
    assert np.corrcoef(ours, theirs)[0, 1] >= 0.9
    if "libasan" not in os.environ.get("LD_PRELOAD", ""):  # which holds on to freed memory
        assert int(kilobytes) * 1024 < 300e6


def test_active_rac1_pushes():
    cell = read("rac1/rac1_181121_005_0.paQP", frames={"step": 4})
    model = mf.Model(tension="sigma", forcing="k*ch1 + c", measured=["ch1"])
    free = {"sigma": mf.Free(0.01, min=0), "k": mf.Free(0.01), "c": mf.Free(0)}
    result = mf.fit(model, cell, free, **QUICK)
    assert 0.012 < result["k"].value < 0.035
    assert result["c"].value < 0
    assert result.rms_distance <= 0.93 * result.rms_distance_still


def test_the_germlings_growth_comes_from_its_mask_and_its_movie():
    options = {"frame_interval": 4, "time_unit": "min", "columns": {"a": "ch1"}}
    cell = read("germling/mask.tif", movie=shared("data/germling/movie.tif"), **options)
    free = {"k1": mf.Free(1.1, min=0, max=3), "k2": mf.Free(0.5, min=0, max=5)}
    model = mf.Model(preset="tip-growth")
    result = mf.fit(model, cell, free, weights={"concentration": 0}, **QUICK)
    assert 0.5 < result["k2"].value < 1.1
    assert (result.observed.length_unit, result.observed.time_unit) == ("pixel", "min")
