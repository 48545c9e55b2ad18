"""The formats that libraries open. CZI, LIF and DeltaVision files are built from their layouts."""

import gzip
import json
import struct
import tracemalloc
from types import SimpleNamespace

import h5py
import imagecodecs
import nd2
import nibabel
import numpy as np
import pytest
import tifffile
import zarr

from energy import InputError
from runs import load_shape, load_stack
from runs.console.notes import collecting_warnings
from runs.sources import files_in
from runs.values.images import ImageOptions

VOXEL = (0.1, 0.125, 0.3)
P, T, C, Z, Y, X = np.indices((2, 3, 2, 6, 10, 8))
ALL = (9000 * P + 2000 * T + 700 * C + 100 * Z + 8 * Y + X).astype("<u2")
NAMES = ("Green", "Red")


def czi(path, values=ALL, compression=0, without=None, tiles=1):
    def segment(name, data):
        return struct.pack("<16sqq", name, len(data), len(data)) + data

    def packed(plane):
        if compression == 6:
            halves = (plane % 256).astype("u1").tobytes() + (plane >> 8).astype("u1").tobytes()
            return b"\3\1\1" + imagecodecs.zstd_encode(halves)
        encode = {2: imagecodecs.lzw_encode, 5: imagecodecs.zstd_encode}.get(compression, bytes)
        return encode(plane.tobytes())

    body, entries, (height, width) = b"", [], values.shape[-2:]
    for s, t, c, z, m in np.ndindex(*values.shape[:4], tiles):
        for shrunk in (1, 2) if (s, t, c, z) != without else ():  # with a pyramid's second level
            x, wide = m * width // tiles, width // tiles
            plane = values[s, t, c, z, ::shrunk, x : x + wide : shrunk]
            axes = [(b"X", 500 * s + x - 40, wide, plane.shape[1]), (b"Y", 7, height, len(plane))]
            places = {b"Z": z, b"C": c, b"T": t, b"S": s, b"M": m}
            axes += [(axis, k, 1, 1) for axis, k in places.items()]
            entry = struct.pack("<2siqiiB5xi", b"DV", 1, 112 + len(body), 0, compression, 0, 7)
            entry += b"".join(struct.pack("<4siifi", a, k, n, 0, kept) for a, k, n, kept in axes)
            data = packed(plane)
            head = struct.pack("<iiq", 0, 0, len(data)) + entry
            body += segment(b"ZISRAWSUBBLOCK", head.ljust(256, b"\0") + data)
            entries.append(entry)
    sides = zip("XYZ", VOXEL, strict=True)
    steps = "".join(f'<Distance Id="{a}"><Value>{d}E-06</Value></Distance>' for a, d in sides)
    channels = "".join(f'<Channel Name="{name}"/>' for name in NAMES)
    xml = (
        f"<ImageDocument><Metadata><Scaling><Items>{steps}</Items></Scaling><Information><Image>"
        f"<SizeZ>6</SizeZ><Dimensions><Channels>{channels}</Channels></Dimensions></Image>"
        "</Information></Metadata></ImageDocument>"
    ).encode()
    about = segment(b"ZISRAWMETADATA", struct.pack("<i252x", len(xml)) + xml)
    listed = segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(entries)) + b"".join(entries))
    head = struct.pack("<ii40xiqqiq", 1, 0, 0, 112 + len(body + about), 112 + len(body), 0, 0)
    path.write_bytes(segment(b"ZISRAWFILE", head) + body + about + listed)


def lif(path, images=(ALL,)):
    """Each image has its positions as tiles, and its channels inside its slices."""
    elements, blocks = "", b""
    for k, values in enumerate(images):
        stored = np.ascontiguousarray(values.transpose(1, 0, 3, 2, 4, 5))
        sides = (1e6, 0, -VOXEL[2], None, VOXEL[1], VOXEL[0])
        axes = zip((4, 10, 3, 0, 2, 1), stored.shape, stored.strides, sides, strict=True)
        dimensions = "".join(
            f'<DimensionDescription DimID="{number}" NumberOfElements="{n}" Origin="0" Unit="m" '
            f'Length="{(n - 1) * side * 1e-6}" BytesInc="{stride}" BitInc="0"/>'
            for number, n, stride, side in axes
            if number
        )
        channels = "".join(
            '<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" Min="0" Max="1" '
            f'NameOfMeasuredQuantity="" Unit="" LUTName="{name}" IsLUTInverted="0" BitInc="0" '
            f'BytesInc="{c * stored.strides[3]}"/>'
            for c, name in enumerate(NAMES)
        )
        elements += (
            f'<Element Name="Series{k}"><Data><Image><ImageDescription><Channels>{channels}'
            f"</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription></Image></Data>"
            f'<Memory Size="{stored.nbytes}" MemoryBlockID="M{k}"/></Element>'
        )
        blocks += struct.pack("<IIBQBI", 112, 0, 42, stored.nbytes, 42, 2)
        blocks += f"M{k}".encode("utf-16-le") + stored.tobytes()
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project">'
        f"<Children>{elements}</Children></Element></LMSDataContainerHeader>"
    )
    head = struct.pack("<IIBI", 112, 2 * len(xml) + 5, 42, len(xml))
    path.write_bytes(head + xml.encode("utf-16-le") + blocks)


def dv(path, values=ALL, sequence=0, order="<"):
    times, channels, depth, height, width = values[0].shape
    head = bytearray(1024)
    struct.pack_into(order + "4i", head, 0, width, height, times * channels * depth, 6)
    struct.pack_into(order + "3f", head, 40, *VOXEL)
    struct.pack_into(order + "h", head, 96, -16224)
    struct.pack_into(order + "2h", head, 180, times, sequence)
    struct.pack_into(order + "3h", head, 196, channels, 525, 632)
    stored = values[0].transpose(*[(1, 0, 2), (0, 2, 1), (0, 1, 2)][sequence], 3, 4)
    path.write_bytes(head + stored.astype(order + "u2").tobytes())


def ims(path, values=ALL):
    def describe(group, **texts):
        group.attrs.update({k: np.frombuffer(str(v).encode(), "S1") for k, v in texts.items()})

    with h5py.File(path, "w") as root:
        for number, image in zip(("", "1"), values, strict=False):
            about = root.create_group(f"DataSetInfo{number}/Image")
            for k, (side, n) in enumerate(zip(VOXEL, image.shape[::-1], strict=False)):
                extent = {f"ExtMin{k}": -500, f"ExtMax{k}": 1000 * side * n - 500}
                describe(about, **extent, **{"XYZ"[k]: n}, Unit="nm")
            for c, name in enumerate(NAMES):
                describe(about.parent.create_group(f"Channel {c}"), Name=name)
            for t, c in np.ndindex(image.shape[:2]):
                name = f"DataSet{number}/ResolutionLevel 0/TimePoint {t}/Channel {c}/Data"
                root[name] = np.pad(image[t, c], (0, 3))


def ome_zarr(path, values=ALL, version=3):
    root = zarr.open_group(path, mode="w", zarr_format=version)
    axes = [{"name": "t", "type": "time"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    own, shared = ([{"type": "scale", "scale": s}] for s in ([1, 1, 3, 1.25, 1], [100] * 5))
    datasets = [{"path": "0", "coordinateTransformations": own}]
    about = {
        "multiscales": [{"axes": axes, "datasets": datasets, "coordinateTransformations": shared}],
        "omero": {"channels": [{"label": name} for name in NAMES]},
    }
    for name, image in zip(("A/2/0", "A/10/0"), values, strict=False):
        group = root.create_group(name, attributes={"ome": about} if version == 3 else about)
        chunks = (1, 1, *image.shape[2:])
        group.create_array("0", shape=image.shape, dtype=image.dtype, chunks=chunks)[:] = image


def nifti(path, values=ALL, unit="micron"):
    image = nibabel.Nifti1Image(values[0].transpose(4, 3, 2, 0, 1), np.diag([*VOXEL, 1]))
    image.header.set_xyzt_units(unit)
    nibabel.save(image, path)


WRITERS = {".czi": czi, ".lif": lif, ".ims": ims, ".ome.zarr": ome_zarr}
WRITERS |= {".dv": dv, ".nii": nifti, ".nii.gz": nifti}
FILES = [suffix for suffix in WRITERS if suffix != ".ome.zarr"]
LAST = {"time": 3, "channel": 2}


def require_last(path, series=None):
    stack = load_stack(path, **LAST, series=series)
    assert np.array_equal(stack.values, ALL[(series or 1) - 1, 2, 1])
    assert stack.voxel == VOXEL
    return stack


@pytest.mark.parametrize("suffix", [".czi", ".lif", ".ims", ".ome.zarr"])
def test_the_position_time_and_channel_are_asked_for_and_given(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"a{suffix}")
    assert require_last(path, 2).notes == ()
    assert np.array_equal(load_stack(path, series=1, time=2, channel="green").values, ALL[0, 1, 0])
    for flag in ("series", "time", "channel"):
        with pytest.raises(InputError, match=f"choose one with --{flag}"):
            load_stack(path, **(LAST | {"series": 1, flag: None}))


@pytest.mark.parametrize("suffix", [".czi", ".lif", ".ims", ".dv", ".nii", ".ome.zarr"])
def test_only_the_chosen_stack_is_loaded(tmp_path, suffix):
    values = np.ones((1, 8, 2, 4, 256, 256), "<u2")
    WRITERS[suffix](path := tmp_path / f"a{suffix}", (values,) if suffix == ".lif" else values)
    load_stack(path, **LAST)  # imports its library
    tracemalloc.start()
    try:
        load_stack(path, **LAST)
        assert tracemalloc.get_traced_memory()[1] < values.nbytes / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", FILES)
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.99])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix, kept):
    WRITERS[suffix](path := tmp_path / f"a{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"cut short|export it"):
        load_stack(path, **LAST, series=1)


@pytest.mark.parametrize("suffix", [*FILES, ".nd2", ".zarr"])
def test_a_file_of_another_kind_is_refused(tmp_path, suffix):
    (path := tmp_path / f"a{suffix}").write_text("force,length\n" * 200)
    with pytest.raises(InputError, match="This is no"):
        load_shape(path)


@pytest.mark.parametrize("compression", [2, 5, 6])
def test_zeiss_compressions(tmp_path, compression):
    czi(tmp_path / "a.czi", compression=compression)
    require_last(tmp_path / "a.czi", 2)


def test_zeiss_tiles_are_joined_with_a_note(tmp_path):
    czi(tmp_path / "a.czi", tiles=2)
    assert "2 tiles were joined" in require_last(tmp_path / "a.czi", 2).notes[0]


def test_a_zeiss_plane_that_is_missing_spoils_only_its_own_stack(tmp_path):
    czi(path := tmp_path / "a.czi", without=(0, 2, 1, 3))
    require_last(path, 2)
    with pytest.raises(InputError, match="more slices or rows than it holds"):
        require_last(path, 1)


def test_leica_series_count_through_the_tiles_of_every_image(tmp_path):
    lif(path := tmp_path / "a.lif", (ALL[:1] + 1, ALL))
    assert np.array_equal(load_stack(path, **LAST, series=3).values, ALL[1, 2, 1])
    with pytest.raises(InputError, match="'Series0', 'Series1, tile 1', 'Series1, tile 2'"):
        load_stack(path)


def test_a_microscopes_many_channels_are_not_taken_as_slices(tmp_path):
    czi(tmp_path / "a.czi", ALL.reshape(1, 1, 72, 1, 10, 8))
    with pytest.raises(InputError, match="needs a z-stack"):
        load_stack(tmp_path / "a.czi", voxel=VOXEL)


def test_a_deltavision_header_that_claims_gigabytes_is_not_read(tmp_path):
    dv(path := tmp_path / "a.dv")
    data = bytearray(path.read_bytes())
    struct.pack_into("<i", data, 92, 2**31 - 1)
    path.write_bytes(data)
    with pytest.raises(InputError, match="extended header is too long"):
        require_last(path)


def test_a_microscopes_coarse_voxel_is_believed_with_a_note(tmp_path):
    czi(path := tmp_path / "a.czi")
    path.write_bytes(path.read_bytes().replace(b"0.1E-06", b"4.0E-06"))
    stack = load_stack(path, **LAST, series=1)
    assert stack.voxel == (4, 0.125, 0.3) and "no size that shows" in stack.notes[0]


@pytest.mark.parametrize(
    ("name", "sequence", "order"), [("a.dv", 0, "<"), ("a.r3d", 1, ">"), ("a.mrc", 2, "<")]
)
def test_deltavision_in_each_order(tmp_path, name, sequence, order):
    dv(path := tmp_path / name, sequence=sequence, order=order)
    require_last(path)
    assert np.array_equal(load_stack(path, time=1, channel=1).values, ALL[0, 0, 0])


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_needs_a_unit_in_which_a_cell_is_imaged(tmp_path, name):
    nifti(path := tmp_path / name)
    require_last(path)
    for unit in ("mm", "unknown"):
        nifti(path, unit=unit)
        with pytest.raises(InputError, match="give --voxel"):
            require_last(path)


def test_a_packed_nifti_is_held_to_its_checksum_and_its_size(tmp_path):
    nifti(plain := tmp_path / "a.nii")
    data, path = bytearray(gzip.compress(plain.read_bytes(), 0)), tmp_path / "a.nii.gz"
    data[1000] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="CRC"):
        load_stack(path, time=1, channel=1)
    data = bytearray(plain.read_bytes())
    struct.pack_into("<3h", data, 42, 30000, 30000, 30000)
    path.write_bytes(gzip.compress(data))
    with pytest.raises(InputError, match="over the limit"):
        require_last(path)


def test_an_older_zarr_with_a_chunk_that_is_missing(tmp_path):
    ome_zarr(path := tmp_path / "plate", version=2)
    (path / "A/10/0/0/0.0.0.0.0").unlink()
    assert "1 of its 6 chunks are not stored" in require_last(path, 2).notes[0]
    assert require_last(path / "A/2/0").notes == ()


def test_a_zarr_beyond_the_limit_or_of_pickles_is_not_unpacked(tmp_path):
    about = {"dtype": "u1", "zarr_format": 2}
    zarr.create_array(tmp_path / "a.zarr", shape=(4000,) * 3, chunks=(100,) * 3, **about)
    with pytest.raises(InputError, match="the limit is"):
        load_stack(tmp_path / "a.zarr", voxel=0.1)
    described = json.loads((file := tmp_path / "a.zarr/.zarray").read_text())
    file.write_text(json.dumps(described | {"shape": [5] * 3, "filters": [{"id": "pickle"}]}))
    with pytest.raises(InputError, match=r"no plain numbers|This is no"):
        load_stack(tmp_path / "a.zarr", voxel=0.1)


class Nikon:
    """Imitates nd2's reader, since nothing else writes that format. The last frame is missing."""

    sizes = dict(zip("TPZCYX", (3, 2, 6, 2, 10, 8), strict=True))  # noqa: RUF012
    dtype, is_legacy, attributes = ALL.dtype, False, SimpleNamespace(compressionType=None)
    calibrated = (True, True, True)

    def __init__(self, path):
        self._rdr = SimpleNamespace(_missing_frame=lambda index: np.zeros((2, 10, 8), "u2"))
        volume = SimpleNamespace(axesCalibrated=self.calibrated)
        channels = [SimpleNamespace(channel=SimpleNamespace(name=n), volume=volume) for n in NAMES]
        self.metadata = SimpleNamespace(channels=channels)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

    def voxel_size(self):
        return VOXEL

    def read_frame(self, index):
        t, p, z = np.unravel_index(index, (3, 2, 6))
        return ALL[p, t, :, z] if index < 35 else self._rdr._missing_frame(index)


def test_nikon_frames_and_what_its_library_makes_up(tmp_path, monkeypatch):
    from nd2._readers import ModernReader

    assert "_missing_frame" in ModernReader.read_frame.__code__.co_names
    monkeypatch.setattr(nd2, "ND2File", Nikon)
    (path := tmp_path / "a.nd2").write_bytes(bytes(ALL.nbytes))
    require_last(path, 1)
    assert np.array_equal(load_stack(path, series=2, time=1, channel="red").values, ALL[1, 0, 1])
    with pytest.raises(InputError, match="more slices or rows than it holds"):
        require_last(path, 2)
    monkeypatch.setattr(Nikon, "calibrated", (False, False, True))
    with pytest.raises(InputError, match="give --voxel"):
        require_last(path, 1)


def test_a_known_format_that_is_not_read_is_named(tmp_path):
    (tmp_path / "a.OIR").write_bytes(b"OLYMPUSRAWFORMAT")
    with pytest.raises(InputError, match=r"Olympus format \.oir is not read.*OME-TIFF"):
        load_shape(tmp_path / "a.OIR")


def test_nothing_in_a_folder_is_passed_over_without_a_word(tmp_path):
    ome_zarr(tmp_path / "b.zarr", ALL[:1])
    (tmp_path / "day2").mkdir()
    for name in (
        "a.czi",
        "c.oib",
        "d.nii.gz",
        "notes.txt",
        "._a.czi",
        *(f"x{k}.log" for k in range(20)),
    ):
        (tmp_path / name).write_text("x")
    with collecting_warnings() as given:
        files = files_in(tmp_path, ImageOptions())
    assert [file.name for file in files] == ["a.czi", "b.zarr", "c.oib", "d.nii.gz"]
    [warning] = given
    assert "Left out: day2/, notes.txt, x0.log" in warning and "2 more with .log" in warning
    assert files_in(files[1], ImageOptions()) == [files[1]]


def test_what_lies_beside_slices_is_in_the_stacks_notes(tmp_path):
    for z, plane in enumerate(ALL[0, 0, 0]):
        tifffile.imwrite(tmp_path / f"z{z}.tif", plane)
    (tmp_path / "a.lei").write_text("x")
    (tmp_path / "notes.txt").write_text("x")
    assert "Left out: a.lei, notes.txt." in load_stack(tmp_path, voxel=VOXEL).notes
