"""Small files in each format that is read, all of known shapes."""

import zipfile

import numpy as np
import tifffile
from roifile import ImagejRoi
from scipy.io import savemat

CENTRE = np.array([41.3, 33.6])
OCTAHEDRON = np.array([[1, 0, 0], [-1, 0, 0], [0, 2, 0], [0, -2, 0], [0, 0, 3], [0, 0, -3.0]])
FACES = np.array(
    [[0, 2, 4], [2, 1, 4], [1, 3, 4], [3, 0, 4], [2, 0, 5], [1, 2, 5], [3, 1, 5], [0, 3, 5]]
)


def radius(angle, size=20):
    """Of a shape that has no symmetry."""
    return size * (1 + 0.2 * np.cos(angle) + 0.15 * np.sin(2 * angle) + 0.1 * np.cos(3 * angle + 1))


def outline(size=20, count=200, centre=CENTRE):
    angle = 2 * np.pi * np.arange(count) / count
    return centre + radius(angle, size)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def depth(size=20, centre=CENTRE, shape=(72, 90)):
    """How far each pixel's centre lies inside the shape, along the radius, and its angle."""
    y, x = np.indices(shape) - np.reshape(centre[::-1], (2, 1, 1))
    angle = np.arctan2(y, x)
    return radius(angle, size) - np.hypot(x, y), angle


def mask(*args, **keys):
    return (depth(*args, **keys)[0] > 0).astype(np.uint8)


def tiff(path, images, axes=None, resolution=None, **notes):
    """As ImageJ saves it if there are axes, and else as a plain array."""
    if axes is None:
        tifffile.imwrite(path, np.asarray(images), photometric="minisblack")
    else:
        notes["axes"] = axes
        tifffile.imwrite(
            path, np.asarray(images), imagej=True, resolution=resolution, metadata=notes
        )
    return path


def roi(points, frame=None, name="cell", **attributes):
    """ImageJ counts from a pixel's corner."""
    region = ImagejRoi.frompoints(points + 0.5, name=name)
    for key, value in {"position": frame or 0, **attributes}.items():
        setattr(region, key, value)
    return region.tobytes()


def zipped(path, contents, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in contents.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return path


def nodes(frame):
    """A frame of QuimP's: channel 2 is filled, and holds a zero and a missing value."""
    rows = np.full((6 + frame, 15), -2.0)
    rows[:, 1:3] = outline(count=len(rows)).round(2)
    rows[:, 9] = np.arange(len(rows)) - 1
    return rows


def quimp(folder, size=0.25, interval=2.0, first=3, count=3, columns=15):
    lines = ["#QuimP11 node data", "#Node Position\tX-coord"]
    for frame in range(count):
        rows = ["\t".join(map(str, row[:columns])) for row in nodes(frame)]
        lines += [f"#frame {first + frame}", str(len(rows)), *rows]
    (folder / "cell_0.snQP").write_text("\n".join(lines))
    settings = ["#p2", 1, r"C:\cell.tif", r"\cell_0.snQP", "#", size, interval, "#", *[0] * 13]
    settings += ["#", 0.75, first, first + count - 1, "#END"]
    (folder / "cell_0.paQP").write_text("\r\n".join(map(str, settings)))
    return folder / "cell_0.paQP"


def quimp_struct():
    outlines, fluo = np.empty((2, 3), object)
    for frame in range(3):
        outlines[frame], fluo[frame] = nodes(frame)[:, :6], nodes(frame)[:, 6:].reshape(-1, 3, 3)
    settings = {"PS": 0.25, "FI": 2, "startFrame": 3, "cortexWidth": [0.75, 0, 0], "name": "cell"}
    return {"outlines": outlines, "fluo": fluo, **settings}


def matlab(path, compressed=True):
    savemat(path, {"delta_t": 1.0, "ans": quimp_struct()}, do_compression=compressed)
    return path


def mesh(path, scale=1, **options):
    """An octahedron of volume 8, with the field a = x + 5."""
    import meshio

    cells = [("triangle", FACES.astype(np.int32))]
    fields = {"a": OCTAHEDRON[:, 0] + 5} if path.suffix in (".ply", ".vtk", ".vtu") else {}
    meshio.write(path, meshio.Mesh(scale * OCTAHEDRON, cells, fields), **options)
    return path


def table(path, frames=3, cells=None):
    header = "time,x,y,a" + (",cell" if cells else "")
    rows = [
        f"{2.5 * k},{x:.3f},{y:.3f},{x / 7:.4f}" + (f",{cell}" if cells else "")
        for size, cell in enumerate(cells or [None], start=20)
        for k in range(frames)
        for x, y in outline(size + k, 8)
    ]
    path.write_text("\n".join([header, *rows, ""]))
    return path
