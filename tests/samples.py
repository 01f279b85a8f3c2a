"""Small files in each format that is read, all of known shapes."""

import json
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


def discs(*frames, shape=(48, 96)):
    """Label images. A frame is a list of discs: value, x, y and radius."""
    y, x = np.indices(shape)
    images = np.zeros((len(frames), *shape), np.uint8)
    for image, frame in zip(images, frames, strict=True):
        for value, left, top, size in frame:
            image[np.hypot(x - left, y - top) < size] = value
    return images


def circle(x, y, size, count=40):
    angle = 2 * np.pi * np.arange(count) / count
    return np.column_stack([x + size * np.cos(angle), y + size * np.sin(angle)])


def path_of(series):
    """The middle of each frame in x, to a pixel, by the frame's number."""
    return {f.number: round((f.points[:, 0].min() + f.points[:, 0].max()) / 2) for f in series}


def notes(series):
    """The warnings by their kinds."""
    return {note.kind: note for note in series.warnings}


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
    (folder / "cell_0.snQP").write_text("\n".join(lines), encoding="utf-8")
    settings = ["#p2", 1, r"C:\cell.tif", r"\cell_0.snQP", "#", size, interval, "#", *[0] * 13]
    settings += ["#", 0.75, first, first + count - 1, "#END"]
    (folder / "cell_0.paQP").write_text("\r\n".join(map(str, settings)), encoding="utf-8")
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


def matlab73(path, variables):
    """HDF5 behind MATLAB's header. A dict is a struct, and an array of objects a cell array."""
    import h5py

    def save(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, field in value.items():
                save(item, key, field)
        elif (value := np.atleast_2d(value)).dtype == object:
            cells = file.require_group("#refs#")
            refs = [save(cells, str(len(cells)), one).ref for one in value.ravel()]
            item, kind = group.create_dataset(name, data=[refs], dtype=h5py.ref_dtype), "cell"
        else:
            item, kind = group.create_dataset(name, data=value.T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            save(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


def qconf(path, starts=(2,)):
    """Cells of 3 frames each, in a movie of 4."""

    def snake(frame):
        head, *rest = ({"point": {"x": x, "y": y}} for x, y in nodes(frame)[:, 1:3].tolist())
        return {"head": head, "Elements": rest}

    cells = [
        {"ID": k, "startFrame": start, "finalSnakes": [snake(0), snake(1), snake(2)]}
        for k, start in enumerate(starts)
    ]
    movie = {"FRAMES": 4, "imageScale": 0.25, "imageFrameInterval": 2.0}
    content = {"obj": {"BOAState": {"boap": movie, "nest": {"sHs": cells}}}}
    path.write_text(json.dumps(content), encoding="utf-8")
    return path


def trackmate(path, spots, tracks, kept=None, contours=True):
    """`spots` have their frame from 0, x and radius in pixels of 0.5 µm. A track is its edges."""
    text = '<TrackMate><Model spatialunits="micron" timeunits="sec"><AllSpots><SpotsInFrame>'
    for k, (frame, x, size) in enumerate(spots):
        contour = " ".join(f"{one:.3f}" for one in circle(0, 0, size / 2, 12).ravel()) * contours
        text += (
            f'<Spot ID="{k}" FRAME="{frame}" POSITION_X="{x / 2}" POSITION_Y="9">{contour}</Spot>'
        )
    text += "</SpotsInFrame></AllSpots><AllTracks>"
    for k, edges in enumerate(tracks):
        links = "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in edges)
        text += f'<Track TRACK_ID="{k}">{links}</Track>'
    text += "</AllTracks><FilteredTracks>"
    text += "".join(f'<TrackID TRACK_ID="{k}"/>' for k in kept or range(len(tracks)))
    text += '</FilteredTracks></Model><Settings><ImageData pixelwidth="0.5" timeinterval="3"/>'
    path.write_text(f"{text}</Settings></TrackMate>", encoding="utf-8")
    return path


def napari(path, shapes):
    """Each shape is its type, its place along the leading axes, and its points."""
    axes = ",".join(f"axis-{k}" for k in range(len(shapes[0][1]) + 2))
    rows = [
        ",".join(map(str, [k, kind, vertex, *leading, y, x]))
        for k, (kind, leading, points) in enumerate(shapes)
        for vertex, (x, y) in enumerate(np.round(points, 3).tolist())
    ]
    text = "\r\n".join([f"index,shape-type,vertex-index,{axes}", *rows, ""])
    path.write_bytes(text.encode())
    return path


def hdf5(path, datasets, **attributes):
    import h5py

    with h5py.File(path, "w") as file:
        for name, array in datasets.items():
            file.create_dataset(name, data=array, compression="gzip").attrs.update(attributes)
    return path


def czi(path, images, scenes=1):
    """Frames x channels x rows x columns, with pixels of 0.25 µm. Each scene is 1 brighter."""
    from pylibCZIrw.czi import create_czi

    with create_czi(str(path), exist_ok=True) as file:
        for scene, t, c in np.ndindex(scenes, *images.shape[:2]):
            plane, corner = images[t, c, ..., None] + scene, (500 * scene, 0)
            file.write(plane, corner, plane={"T": t, "C": c}, scene=scene)
        file.write_metadata(scale_x=0.25e-6, scale_y=0.25e-6)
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
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return path
