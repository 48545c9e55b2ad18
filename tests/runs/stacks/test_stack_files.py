"""Stacks as other programs write them. Each is read to the same values and voxel, or refused."""

import struct
import tracemalloc

import mrcfile
import numpy as np
import pytest
import tifffile
from PIL import Image

from energy import InputError
from runs import load_stack

VALUES = np.random.default_rng(0).integers(0, 200, (12, 20, 16)).astype(np.uint8)
VOXEL = (0.1, 0.125, 0.3)
BOTH = np.stack([VALUES // 2, VALUES])


def imagej(path, values=VALUES, axes="ZYX", unit="um", per=1):
    about = {"axes": axes, "unit": unit, "spacing": 0.3 * per}
    tifffile.imwrite(path, values, imagej=True, resolution=(10 / per, 8 / per), metadata=about)


def ome(path, values=VALUES, axes="ZYX", **options):
    about = {"axes": axes, "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.125, "PhysicalSizeZ": 300}
    about |= {"PhysicalSizeZUnit": "nm"}
    about |= {"Channel": {"Name": ["DAPI", "CellMask"]}} if "C" in axes else {}
    tifffile.imwrite(path, values, ome=True, metadata=about, **options)


def mrc(path, order=(1, 2, 3)):
    with mrcfile.new(path) as file:
        values = VALUES.T.transpose([k - 1 for k in order[::-1]])
        file.set_data(np.ascontiguousarray(values, np.float32))
        file.header.mapc, file.header.mapr, file.header.maps = order
        file.header.mx, file.header.my, file.header.mz = VALUES.shape[::-1]
        file.voxel_size = tuple(1e4 * side for side in VOXEL)


def page_by_page(path):
    with tifffile.TiffWriter(path) as file:
        for plane in VALUES:
            file.write(plane)


def slices(folder, pattern="cell 3_z{}.png", values=VALUES):
    folder.mkdir(exist_ok=True)
    for k, plane in enumerate(values, 1):
        Image.fromarray(plane).save(folder / pattern.format(k))
    (folder / "._cell 3_z1.png").write_bytes(b"left by macOS")
    (folder / "Thumbs.db").write_bytes(b"left by Windows")


def two_channels_of_slices(folder):
    for channel in (0, 1):
        slices(folder, f"a_z{{:02}}_ch{channel}.tif", BOTH[channel])


GIVEN = {"voxel": VOXEL}
GREEN = np.stack([0 * VALUES, VALUES, 0 * VALUES], -1)
READABLE = {
    "imagej.tif": (imagej, {}),
    "nanometres.TIFF": (lambda p: imagej(p, VALUES.astype("u2"), unit="nm", per=1000), {}),
    "hyper.tif": (
        lambda p: imagej(p, np.stack([0 * BOTH, BOTH]).transpose(0, 2, 1, 3, 4), "TZCYX"),
        {"channel": 2, "time": "2"},
    ),
    "channels.tif": (lambda p: imagej(p, axes="CYX"), {}),
    "time.tif": (lambda p: imagej(p, axes="TYX"), {"axes": "zyx"}),
    "plain.ome.tif": (ome, {}),
    "named.ome.tif": (lambda p: ome(p, BOTH, "CZYX", compression="lzw"), {"channel": "cellmask"}),
    "big.tif": (
        lambda p: tifffile.imwrite(p, VALUES.astype("u4"), byteorder=">", bigtiff=True),
        GIVEN,
    ),
    "tiled.tif": (
        lambda p: tifffile.imwrite(p, VALUES / 1, tile=(16, 16), compression="zlib"),
        GIVEN,
    ),
    "pages.tif": (page_by_page, GIVEN),
    "green.tif": (lambda p: tifffile.imwrite(p, GREEN, photometric="rgb"), GIVEN),
    "plain.npy": (lambda p: np.save(p, VALUES), {"voxel": "100x125x300 nm"}),
    "xyz.npy": (lambda p: np.save(p, VALUES.T), {"voxel": "0,1; 0,125; 0,3", "axes": "XYZ"}),
    "four.npy": (lambda p: np.save(p, BOTH[None]), GIVEN | {"axes": "CZYX", "channel": 2}),
    "plain.mrc": (mrc, {}),
    "turned.mrc": (lambda p: mrc(p, (3, 1, 2)), {}),
    "pictures": (slices, {"voxel": "0.1,0.125,0.6", "z_scale": "50%"}),
    "channels": (two_channels_of_slices, GIVEN | {"channel": 2}),
}


@pytest.mark.parametrize("name", READABLE)
def test_each_form_gives_the_same_stack(tmp_path, name):
    write, options = READABLE[name]
    write(tmp_path / name)
    stack = load_stack(tmp_path / name, **options)
    assert np.array_equal(stack.values, VALUES)
    assert stack.voxel == pytest.approx(VOXEL)


def two_series(path):
    with tifffile.TiffWriter(path) as file:
        file.write(VALUES[:8])
        file.write(VALUES)


def without(name):
    def write(folder):
        slices(folder)
        (folder / name).unlink()

    return write


UNCLEAR = {
    "dpi.tif": (lambda p: tifffile.imwrite(p, VALUES, resolution=(72, 72)), {}, "give --voxel"),
    "flat.tif": (
        lambda p: tifffile.imwrite(p, VALUES, resolution=(1e5, 1e5), resolutionunit="CENTIMETER"),
        {},
        "0.1 × 0.1 µm, but not the distance between slices",
    ),
    "pixels.tif": (lambda p: imagej(p, unit="pixel"), {}, "give --voxel"),
    "channels.ome.tif": (lambda p: ome(p, BOTH, "CZYX"), {}, "'DAPI', 'CellMask'.*--channel"),
    "zero.ome.tif": (ome, {"channel": 0}, "at least 1"),
    "third.ome.tif": (lambda p: ome(p, BOTH, "CZYX"), {"channel": 3}, "from 1 to 2"),
    "times.ome.tif": (lambda p: ome(p, BOTH, "TZYX"), {}, "2 time points"),
    "movie.tif": (lambda p: imagej(p, axes="TYX"), {}, "--axes"),
    "series.tif": (two_series, GIVEN, "--series"),
    "slice.tif": (lambda p: tifffile.imwrite(p, VALUES[0]), GIVEN, "needs a stack"),
    "photo.tif": (lambda p: tifffile.imwrite(p, GREEN[0]), GIVEN, "needs a stack"),
    "four.npy": (lambda p: np.save(p, BOTH), GIVEN, "--axes"),
    "xyz.npy": (lambda p: np.save(p, np.zeros((40, 40, 12))), GIVEN, "last axis may be z"),
    "objects.npy": (lambda p: np.save(p, VALUES.astype(object)), GIVEN, "plain numbers"),
    "comma.npy": (lambda p: np.save(p, VALUES), {"voxel": "0,11"}, "x, y and z"),
    "text.tif": (lambda p: p.write_text("not a picture"), GIVEN, "no TIFF"),
    "text.mrc": (lambda p: p.write_text("not a picture" * 99), GIVEN, "no MRC"),
    "empty.tif": (lambda p: p.touch(), GIVEN, "empty"),
    "gap": (without("cell 3_z5.png"), GIVEN, "missing after number 4"),
    "mixed": (lambda p: [slices(p), slices(p, "other{}.png")], GIVEN, "not named alike"),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_what_is_unclear_is_asked_for(tmp_path, name):
    write, options, cause = UNCLEAR[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=cause):
        load_stack(tmp_path / name, **options)


@pytest.mark.parametrize("name", [name for name in READABLE if "." in name])
def test_a_file_that_is_cut_short_is_never_read_as_another_stack(tmp_path, name):
    write, options = READABLE[name]
    write(path := tmp_path / name)
    whole, refused = path.read_bytes(), 0
    for end in np.linspace(1, len(whole) - 1, 25).astype(int):
        path.write_bytes(whole[:end])
        try:
            assert np.array_equal(load_stack(path, **options).values, VALUES), end
        except InputError:
            refused += 1
    assert refused > 10


def swollen(write, old, new):
    def spoil(path):
        write(path)
        data = path.read_bytes()
        assert len(old) == len(new) and old in data
        path.write_bytes(data.replace(old, new))

    return spoil


def tag(code, value):
    return struct.pack("<HHII", code, 4, 1, value)


def sparse_npy(path):
    np.lib.format.open_memmap(path, "w+", np.uint8, (1300, 1300, 1300))


CLAIMS = {
    "rows.tif": swollen(imagej, tag(257, 20), tag(257, 2_000_000)),
    "packed.tif": swollen(
        lambda p: tifffile.imwrite(p, VALUES, compression="zlib", metadata=None),
        tag(257, 20),
        tag(257, 2_000_000_000),
    ),
    "slices.tif": swollen(imagej, b"slices=12\nhyperstack=true", b"slices=99999999\nhype=true"),
    "depth.ome.tif": swollen(ome, b'SizeZ="12" SizeT="1"', b'SizeZ="99999999"    '),
    "shape.npy": swollen(
        lambda p: np.save(p, VALUES), b"(12, 20, 16), }     ", b"(1200, 1000, 999), }"
    ),
    "planes.ome.tif": swollen(ome, b'IFD="0" PlaneCount="12"', b'PlaneCount="999999999" '),
    "zstd.tif": swollen(
        lambda p: tifffile.imwrite(p, VALUES, compression="zstd", metadata=None),
        tag(257, 20),
        tag(257, 10_000_000),
    ),
    "size.mrc": swollen(mrc, struct.pack("<3i", 16, 20, 12), struct.pack("<3i", 1000, 1000, 999)),
    "real.npy": sparse_npy,
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_stack_beyond_its_file_or_the_limit_is_refused_before_memory_is_taken(tmp_path, name):
    CLAIMS[name](tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"than it holds|cut short|limit"):
            load_stack(tmp_path / name, **GIVEN)
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()
        (tmp_path / name).unlink()
