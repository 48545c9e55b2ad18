"""Stacks in several files, several stacks in a file, and values that are stored indirectly."""

import json
import struct

import imagecodecs
import mrcfile
import numpy as np
import pytest
import tifffile
from PIL import Image

from energy import InputError
from runs import load_shape, load_stack
from runs.sources import files_in
from runs.values.images import ImageOptions

VOXEL = (0.1, 0.125, 0.3)
T, C, Z, Y, X = np.indices((2, 2, 6, 10, 8))
ALL = (50 * T + 100 * C + 3 * Z + (X + Y) % 3).astype(np.uint8)
ONE = ALL[0, 0]


def values(path, **options):
    return load_stack(path, voxel=VOXEL, **options).values.tolist()


def listed(folder, **options):
    return [path.name for path in files_in(folder, ImageOptions(**options))]


def ome_set(folder, name, described_in=None, prefix=""):
    """Two series, the second with twice the voxel and 1 more. `name` gives each plane's file."""
    planes, images = {}, ""
    for s in range(2):
        data = ""
        for t, z, c in np.ndindex(2, 6, 2):
            own = planes.setdefault(file := name.format(s=s, t=t, z=z, c=c), [])
            data += f'<TiffData FirstT="{t}" FirstZ="{z}" FirstC="{c}" IFD="{len(own)}">'
            data += f'<UUID FileName="{prefix * t}{file}">urn:{file}</UUID></TiffData>'
            own.append(ALL[t, c, z] + s)
        sides = " ".join(
            f'PhysicalSize{a}="{v * (s + 1)}"' for a, v in zip("XYZ", VOXEL, strict=True)
        )
        images += f'<Image ID="Image:{s}"><Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="8" '
        images += f'SizeY="10" SizeZ="6" SizeC="2" SizeT="2" {sides}>{data}</Pixels></Image>'
    whole = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:{}">{}</OME>'
    link = f'<BinaryOnly MetadataFile="{described_in}"/>'
    folder.mkdir(exist_ok=True)
    for file, own in planes.items():
        text = whole.format(file, images if described_in in (None, file) else link)
        about = {"description": text, "metadata": None, "photometric": "minisblack"}
        tifffile.imwrite(folder / file, np.array(own), **about)
    if described_in and described_in not in planes:
        (folder / described_in).write_text(whole.format("all", images))
    return folder


@pytest.mark.parametrize("described_in", [None, "s0_t0.ome.tif", "all.companion.ome"])
def test_a_file_of_a_set_stands_for_its_own_series_and_time(tmp_path, described_in):
    folder = ome_set(tmp_path, "s{s}_t{t}.ome.tif", described_in)
    for s, t in np.ndindex(2, 2):
        stack = load_stack(folder / f"s{s}_t{t}.ome.tif", channel=2)
        assert np.array_equal(stack.values, ALL[t, 1] + s)
        assert stack.voxel == pytest.approx(np.multiply(VOXEL, s + 1))
        assert f"time {t + 1}" in stack.notes[0]
    for path in (folder, folder / "s0_t0.ome.tif"):
        assert values(path, series=2, time=2, channel=1) == (ALL[1, 0] + 1).tolist()
    with pytest.raises(InputError, match="--channel"):
        load_stack(folder / "s0_t1.ome.tif")
    with pytest.raises(InputError, match="--series"):
        load_stack(folder, time=1, channel=1)
    assert len(listed(folder)) == 4
    assert listed(folder, time=2) == ["s0_t1.ome.tif", "s1_t1.ome.tif"]


def test_a_set_with_a_file_for_each_slice_is_listed_once_for_each_stack(tmp_path):
    folder = ome_set(tmp_path / "set", "s{s}_c{c}_z{z}.ome.tif")
    assert values(folder / "s1_c1_z3.ome.tif", time=1) == (ALL[0, 1] + 1).tolist()
    assert listed(folder, channel=2) == ["s0_c1_z0.ome.tif", "s1_c1_z0.ome.tif"]
    assert listed(folder, channel=2, series=1) == ["set"]
    (folder / "s0_c0_z4.ome.tif").unlink()
    with pytest.raises(InputError, match=r"s0_c0_z4\.ome\.tif"):
        load_stack(folder / "s0_c0_z0.ome.tif", time=1)


def test_a_file_that_is_taken_from_its_set_and_renamed_gives_its_own_planes(tmp_path):
    folder = ome_set(tmp_path / "set", "s{s}_t{t}.ome.tif")
    path = (folder / "s1_t1.ome.tif").rename(tmp_path / "best.tif")
    assert values(path, channel=1) == (ALL[1, 0] + 1).tolist()
    for other in ({"time": 1}, {"series": 1, "time": 2}):
        with pytest.raises(InputError, match="not in its folder"):
            load_stack(path, channel=1, **other)


def test_planes_whose_description_is_lost_are_not_taken_for_slices(tmp_path):
    ome_set(tmp_path, "s{s}.ome.tif", "all.companion.ome")
    (tmp_path / "all.companion.ome").unlink()
    with pytest.raises(InputError, match="description"):
        values(tmp_path / "s0.ome.tif")
    tifffile.imwrite(path := tmp_path / "cut.ome.tif", ALL, metadata={"axes": "TCZYX"})
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        values(path)


@pytest.mark.parametrize("way", ["up", "absolute", "link"])
def test_a_set_reads_nothing_outside_its_folder(tmp_path, way):
    prefix = {"up": "../", "absolute": f"{tmp_path}/", "link": ""}[way]
    folder = ome_set(tmp_path / "set", "t{t}.ome.tif", prefix=prefix)
    outside = (folder / "t1.ome.tif").rename(tmp_path / "t1.ome.tif")
    if way == "link":
        (folder / "t1.ome.tif").symlink_to(outside)
    assert values(folder / "t0.ome.tif", series=1, channel=1) == ONE.tolist()
    with pytest.raises(InputError, match="not in its folder"):
        load_stack(folder / "t0.ome.tif", series=1, channel=1, time=2)


def micro_manager(path, position):
    """One position of two, with only the summary and the index of Micro-Manager's layout."""
    about = {"MicroManagerVersion": "2", "Frames": 1, "Slices": 6, "Channels": 1, "Positions": 2}
    summary = json.dumps(about).ljust(120).encode()
    places = [160 + 260 * z for z in range(7)]
    data = b"II*\0" + struct.pack("<9I", 160, 54773648, places[6], 483765892, 0, 0, 0, 2355492, 120)
    data += summary
    for z, place in enumerate(places[:6]):
        tags = {256: 8, 257: 10, 258: 8, 259: 1, 262: 1, 273: place + 162, 274: 1, 277: 1}
        tags |= {278: 10, 279: 80, 284: 1, 296: 1}
        data += struct.pack("<H", 13) + b"".join(
            struct.pack("<HHII", code, 4, 1, value) for code, value in tags.items()
        )
        data += struct.pack("<HHIII", 51123, 2, 18, place + 242, places[z + 1] * (z < 5))
        data += ALL[position, 0, z].tobytes() + b'{"Camera": "one"}\0'
    index = b"".join(struct.pack("<5I", 0, z, 0, position, places[z]) for z in range(6))
    path.write_bytes(data + struct.pack("<2I", 3453623, 6) + index)


def test_a_stage_position_is_the_one_that_was_named(tmp_path):
    for k in range(2):
        micro_manager(tmp_path / f"a_MMStack_Pos{k}.tif", k)
    assert values(tmp_path / "a_MMStack_Pos1.tif") == ALL[1, 0].tolist()
    assert values(tmp_path / "a_MMStack_Pos0.tif", series=2) == ALL[1, 0].tolist()
    tifffile.imwrite(path := tmp_path / "tiles.tif", ALL, metadata={"axes": "MPZYX"})
    assert values(path, series=3) == ALL[1, 0].tolist()
    with pytest.raises(InputError, match=r"4 images.*--series"):
        values(path)


def test_a_micro_manager_set_keeps_to_its_folder_and_to_the_limit(tmp_path):
    (folder := tmp_path / "set").mkdir()
    micro_manager(path := folder / "a_MMStack_Pos0.tif", 0)
    micro_manager(tmp_path / "outside.tif", 1)
    (folder / "a_MMStack_Pos1.tif").symlink_to(tmp_path / "outside.tif")
    with pytest.raises(InputError, match="not in its folder"):
        values(path, series=2)
    path.write_bytes(path.read_bytes().replace(b'"Frames": 1, ', b'"Frames":9e9,'))
    with pytest.raises(InputError, match="limit"):
        values(path)


def test_a_set_with_an_index_is_read_from_its_folder_alone(tmp_path):
    def index(names):
        with open(tmp_path / "NDTiff.index", "wb") as file:
            for t, z in np.ndindex(2, 6):
                for text in (json.dumps({"time": t, "z": z}), names[t]):
                    file.write(struct.pack("<I", len(text)) + text.encode())
                file.write(struct.pack("<8I", 322 + 260 * z, 8, 10, 0, 0, 402 + 260 * z, 18, 0))

    header = (struct.pack("<5I", 483729, 3, 0, 2355492, 2) + b"{}").ljust(152)
    for t, name in enumerate(["a.tif", "b.tif"]):
        micro_manager(path := tmp_path / name, t)
        path.write_bytes(path.read_bytes()[:8] + header + path.read_bytes()[160:])
    index(["a.tif", "b.tif"])
    assert values(tmp_path / "a.tif", time=2) == values(path) == ALL[1, 0].tolist()
    index(["a.tif", "../b.tif"])
    with pytest.raises(InputError, match="not in its folder"):
        values(tmp_path / "a.tif")


@pytest.mark.parametrize(("axes", "planar"), [("ZSYX", "separate"), ("ZYXS", "contig")])
def test_the_samples_of_a_grey_pixel_are_channels(tmp_path, axes, planar):
    data = np.moveaxis(ALL[0], 0, axes.index("S"))
    about = {"photometric": "minisblack", "planarconfig": planar, "metadata": {"axes": axes}}
    tifffile.imwrite(path := tmp_path / "two.ome.tif", data, **about)
    assert values(path, channel=2) == ALL[0, 1].tolist()
    with pytest.raises(InputError, match="--channel"):
        values(path)


def paletted(plane, hue):
    """With only the colours that the plane uses, brightest first."""
    levels, indices = np.unique(255 - plane, return_inverse=True)
    image = Image.fromarray(indices.reshape(plane.shape).astype(np.uint8))
    image.putpalette(np.outer(255 - levels, hue).astype(np.uint8).tobytes())
    return image


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
@pytest.mark.parametrize("hue", [(1, 1, 1), (0, 1, 0), (1, 0.5, 0)])
def test_a_palette_of_one_hue_gives_its_brightness(tmp_path, suffix, hue):
    (folder := tmp_path / "slices").mkdir()
    images = [paletted(plane, hue) for plane in ALL[0, 1]]
    for z, image in enumerate(images):
        image.copy().save(folder / f"z{z}.{suffix}")
    images[0].save(tmp_path / "pages.tif", save_all=True, append_images=images[1:])
    assert values(folder) == values(tmp_path / "pages.tif") == ALL[0, 1].tolist()


def test_a_palette_of_labels_or_for_display_leaves_the_indices(tmp_path):
    palette = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint8)
    (folder := tmp_path / "labels").mkdir()
    for z, plane in enumerate(ONE):
        (image := Image.fromarray(plane)).putpalette(palette.tobytes())
        image.save(folder / f"{z}.png")
    inverted = np.tile(257 * np.arange(256, dtype=np.uint16)[::-1], (3, 1))
    about = {"imagej": True, "colormap": inverted, "metadata": {"axes": "ZYX"}}
    tifffile.imwrite(tmp_path / "mask.tif", ONE, **about)
    assert values(folder) == values(tmp_path / "mask.tif") == ONE.tolist()
    image.putpalette(palette[::-1].tobytes())
    image.save(folder / "5.png")
    with pytest.raises(InputError, match="palette"):
        values(folder)


@pytest.mark.parametrize("weights", [[1], [1, 0], [1, 1, 1], [0, 1, 0, 1]])
def test_a_png_keeps_its_sixteen_bits(tmp_path, weights):
    deep = 200 * ONE.astype(np.uint16)
    for z, plane in enumerate(deep):
        data = np.squeeze(plane[..., None] * np.uint16(weights))
        (tmp_path / f"{z}.png").write_bytes(imagecodecs.png_encode(data))
    assert values(tmp_path) == deep.tolist()


SIGNED, HIGH = ONE.astype(np.int8) - 8, ONE + 120
BYTES = {
    "the standard": (SIGNED, {}),
    "statistics": (HIGH, {"dmin": 120, "dmax": 137}),
    "old and signed": (SIGNED, {"nversion": 0, "dmax": 0}),
    "old and unsigned": (HIGH, {"nversion": 0, "dmax": 0}),
    "an old mask": (np.uint8(255) * (ONE % 2), {"nversion": 0}),
    "IMOD": (HIGH, {"extra2": bytes(40) + struct.pack("<2i", 1146047817, 0) + bytes(36)}),
}


@pytest.mark.parametrize("name", BYTES)
def test_the_bytes_of_an_mrc_file_get_their_sign(tmp_path, name):
    data, header = BYTES[name]
    with mrcfile.new(tmp_path / "a.mrc", data.view(np.int8)) as file:
        file.reset_header_stats()
        for key, value in header.items():
            file.header[key] = value
    assert values(tmp_path / "a.mrc") == data.tolist()


def test_an_mrc_file_of_volumes_asks_which(tmp_path):
    with mrcfile.new(path := tmp_path / "a.mrc", ALL[0]) as file:
        file.voxel_size = tuple(1e4 * side for side in VOXEL)
    stack = load_stack(path, series=2)
    assert (stack.values.tolist(), stack.voxel) == (ALL[0, 1].tolist(), VOXEL)
    with pytest.raises(InputError, match="--series"):
        load_stack(path)


NAMES = {
    "lasers": (lambda c, z: f"img_000_{(488, 561)[c]}_{z:03}", 561),
    "lasers last": (lambda c, z: f"{z}_{(405, 640)[c]}nm", 2),
    "stains": (lambda c, z: f"img_000_{('DAPI', 'Cy5')[c]}_{z:03}", "cy5"),
    "depths": (lambda c, z: f"c{c}_z{0.3 * z:.1f}um", 2),
    "short depths": (lambda c, z: f"c{c}_{0.25 * z:g}", 2),
    "signed depths": (lambda c, z: f"c{c}_z{0.5 * z - 1:+.2f}", 2),
    "below zero": (lambda c, z: f"c{c}_z{z - 2}", 2),
    "decimal commas": (lambda c, z: f"c{c} {z / 3:.2f} µm".replace(".", ","), 2),
    "points": (lambda c, z: f"C{c}-cell1.{z + 7}", 2),
    "dashes": (lambda c, z: f"cell-c{c}-{z}", 2),
}


@pytest.mark.parametrize("kind", NAMES)
def test_the_names_of_slices_give_their_channel_and_order(tmp_path, kind):
    name, channel = NAMES[kind]
    for c, z in np.ndindex(2, 6):
        Image.fromarray(ALL[0, c, z]).save(tmp_path / f"{name(c, z)}.tif")
    Image.new("RGB", (30, 20)).save(tmp_path / "overview.png")
    stack = load_stack(tmp_path, voxel=VOXEL, channel=channel)
    assert np.array_equal(stack.values, ALL[0, 1])
    assert "one stack" in stack.notes[0] and "overview.png" in stack.notes[1]
    with pytest.raises(InputError, match="--channel"):
        values(tmp_path)
    for c in range(2):
        (tmp_path / f"{name(c, 3)}.tif").unlink()
    with pytest.raises(InputError, match="missing"):
        values(tmp_path, channel=channel)


def test_depths_in_the_names_are_the_distance_between_slices(tmp_path):
    about = {"resolution": (1e5, 8e4), "resolutionunit": "CENTIMETER"}
    for z, plane in enumerate(ONE):
        tifffile.imwrite(tmp_path / f"z{300 * z}nm.tif", plane, **about)
    assert load_stack(tmp_path).voxel == VOXEL
    assert "takes its place" in load_stack(tmp_path, voxel=(0.1, 0.125, 0.5)).notes[-1]


def test_each_channel_may_be_saved_in_its_own_colour(tmp_path):
    for c, z in np.ndindex(2, 6):
        plane = (ALL[0, c, z, ..., None] * [(0, 1, 0), (1, 0.6, 0)][c]).round().astype(np.uint8)
        Image.fromarray(plane).save(tmp_path / f"Series001_z{z:02}_ch{c:02}.tif")
    assert [values(tmp_path, channel=c) for c in (1, 2)] == ALL[0].tolist()


@pytest.mark.parametrize("depth", [6, 12])
def test_stacks_are_sources_though_their_slices_are_called_channels(tmp_path, capsys, depth):
    names = [f"cell{k}.tif" for k in range(5)]
    for name in names:
        tifffile.imwrite(tmp_path / name, ALL[0].reshape(12, 10, 8)[:depth], imagej=True)
    assert listed(tmp_path, channel=1) == names
    for name in (*names, "slices.tif"):
        Image.new("RGB", (30, 20)).save((tmp_path / name).with_suffix(".png"))
    assert listed(tmp_path) == names
    assert "Left out: cell0.png" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("lines", "step"),
    [
        ("unit=\\u03BCm\nspacing=0.3", 0.3),
        ("unit=\\u00B5m\nspacing=-4", 4),
        ("unit=microns\nzunit=nm\nspacing=300", 0.3),
        ("unit=micron", 1),
    ],
)
def test_imagejs_own_way_to_state_a_voxel(tmp_path, lines, step):
    text = f"ImageJ=1.53t\nimages=6\nslices=6\n{lines}\n"
    tifffile.imwrite(tmp_path / "a.tif", ONE, description=text, metadata=None, resolution=(10, 8))
    assert load_stack(tmp_path / "a.tif").voxel == (0.1, 0.125, step)


def test_a_step_that_a_script_left_out_is_asked_for(tmp_path):
    about = {"axes": "ZYX", "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", ONE, imagej=True, resolution=(10, 8), metadata=about)
    with pytest.raises(InputError, match="distance between slices"):
        load_stack(tmp_path / "a.tif")


@pytest.mark.parametrize(("voxel", "doubted"), [((0.1, 0.1, 4), False), ((110, 110, 300), True)])
def test_a_voxel_that_is_given_is_believed(tmp_path, voxel, doubted):
    np.save(tmp_path / "a.npy", ONE)
    stack = load_stack(tmp_path / "a.npy", voxel=voxel, axes="ZYX")
    assert stack.voxel == voxel
    assert any("another unit" in note for note in stack.notes) == doubted


def test_a_voxel_in_the_wrong_unit_is_named_as_the_cause(tmp_path):
    np.save(tmp_path / "a.npy", ONE)
    with pytest.raises(InputError, match=r"holds no cell.*another unit"):
        load_shape(tmp_path / "a.npy", voxel=1e-4)


def test_a_stack_of_three_slices_is_read_but_holds_no_cell(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", ONE[:3], imagej=True, metadata={"axes": "ZYX"})
    assert load_stack(tmp_path / "a.tif", voxel=VOXEL).values.tolist() == ONE[:3].tolist()
    with pytest.raises(InputError, match="at least 4 voxels"):
        load_shape(tmp_path / "a.tif", voxel=VOXEL)


def test_metamorph_keeps_its_planes_behind_one_page(tmp_path):
    tags = {256: 8, 257: 10, 258: 8, 259: 1, 262: 1, 273: 400, 277: 1, 278: 10, 279: 80}
    data = b"II*\0" + struct.pack("<IH", 8, 11)
    data += b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in tags.items())
    data += struct.pack("<HHIIHHIII", 33628, 4, 4, 200, 33629, 5, 6, 256, 0)
    calibration = struct.pack("<13I", 3, 1, 4, 232, 5, 240, 6, 248, 1, 10, 1, 8, 3) + b"um\0\0"
    planes = struct.pack("<6I", 3, 10, 2459000, 0, 2459000, 0) * 6
    (tmp_path / "a.stk").write_bytes(data.ljust(200) + calibration + planes + ONE.tobytes())
    stack = load_stack(tmp_path / "a.stk")
    assert (stack.values.tolist(), stack.voxel) == (ONE.tolist(), VOXEL)


def test_a_mask_that_packs_very_well_is_read(tmp_path):
    mask = np.zeros((5, 2048, 2048), np.uint8)
    mask[2, 5:9, 5:9] = 1
    about = {"compression": "zstd", "rowsperstrip": 2048}
    tifffile.imwrite(path := tmp_path / "a.tif", mask, **about)
    assert mask.size > 5000 * path.stat().st_size
    assert np.array_equal(load_stack(path, voxel=0.1).values, mask)
