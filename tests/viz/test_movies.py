import sys

import imageio_ffmpeg
import numpy as np
import pytest
from graded import tethered
from PIL import Image, ImageSequence

from energy import ComputationError, InputError, sphere_mesh
from viz import Specimen, Style, save_movie, save_turntable


def frames_of(path):
    if path.suffix == ".gif":
        with Image.open(path) as gif:
            return [np.array(frame.convert("RGBA")) for frame in ImageSequence.Iterator(gif)]
    reader = imageio_ffmpeg.read_frames(str(path))
    width, height = next(reader)["size"]
    return [np.frombuffer(frame, np.uint8).reshape(height, width, 3) for frame in reader]


@pytest.mark.parametrize("extension", ["gif", "mp4"])
def test_a_cell_grows_at_one_scale_while_its_triangles_change(
    renderer, tmp_path, picture, extension
):
    meshes = [sphere_mesh(n, "irregular") for n in (100, 150, 120)]
    cells = [
        Specimen(mesh.moved(radius * mesh.positions + 5 * radius), label=f"R = {radius}")
        for radius, mesh in enumerate(meshes, 2)
    ]
    path, shares = tmp_path / f"movie.{extension}", []
    hint = save_movie(cells, path, Style(size=(301, 341)), progress=shares.append)
    frames = [picture(frame) for frame in frames_of(path)]
    sizes = [frame.cell_widths.max() / frame.bar_length for frame in frames]
    assert sizes == pytest.approx([2, 3, 4], rel=0.04)
    assert shares == pytest.approx([1 / 3, 2 / 3, 1])
    assert (hint is None) == (renderer == "pyvista")


def test_a_turning_disc_shows_its_face_and_its_edge(renderer, disc, tmp_path, picture):
    path = tmp_path / "turn.gif"
    save_turntable(disc, path, Style(size=240, view="top", transparent=True), frames=4)
    frames = frames_of(path)
    widths = np.array([np.ptp(np.nonzero(picture(f).red & (f[..., 3] > 0))[1]) for f in frames])
    assert widths / widths[0] == pytest.approx([1, 2.57 / 7.82, 1, 2.57 / 7.82], abs=0.02)
    assert all(frame[0, 0, 3] == 0 for frame in frames)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for ffmpeg is a shell script")
def test_a_failure_of_ffmpeg_is_reported(ball, tmp_path, monkeypatch):
    ffmpeg = tmp_path / "ffmpeg"
    ffmpeg.write_text("#!/bin/sh\necho No space left on device >&2\nexit 1\n")
    ffmpeg.chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(ffmpeg))
    with pytest.raises(ComputationError, match="No space left"):
        save_turntable(ball, tmp_path / "turn.mp4", Style(size=200), frames=3)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.avi", {}, ".gif, .mp4"),
        ("a.mp4", {"style": Style(transparent=True)}, "use .gif"),
        ("a.mp4", {"style": Style(size=8000)}, "smaller size"),
        ("a.gif", {"fps": 100}, "at most 50"),
        ("a.gif", {"fps": float("nan")}, "finite"),
        ("a.gif", {"frames": 1}, "at least 2"),
    ],
)
def test_bad_movies_are_refused(ball, tmp_path, name, options, words):
    with pytest.raises(InputError, match=words):
        save_turntable(ball, tmp_path / name, **options)


def test_a_tube_keeps_its_width_while_it_grows_on_ever_more_triangles(renderer, tmp_path, picture):
    radius, lengths = 0.06, (10, 50, 100)
    cells = [tethered(radius, length, 8)[0] for length in lengths]
    save_movie(cells, path := tmp_path / "pull.gif", Style(size=(500, 600), view="y"))
    for frame, length in zip(map(picture, frames_of(path)), lengths, strict=True):
        widths = frame.red.sum(axis=0)[frame.red.any(axis=0)]
        pixel = 6 / widths.max()  # µm
        assert pixel * len(widths) == pytest.approx(6 + (length + 4) * radius, rel=0.03)
        assert widths[-10] == pytest.approx(2 * radius / pixel, abs=2)  # a part of one on each side
