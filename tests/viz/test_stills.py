import base64
import io
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.text import Text
from PIL import Image

from energy import InputError
from viz import Field, Specimen, Style, save_row, save_still
from viz.drawing import opengl
from viz.stills import compose


@pytest.fixture
def draw(tmp_path, picture):
    def drawn(cell, **style):
        save_still(cell, tmp_path / "cell.png", Style(**{"size": 300, **style}))
        return picture(tmp_path / "cell.png")

    return drawn


def texts(sheet):
    return [text.get_text() for text in sheet.figure.findobj(Text)]


def test_the_cell_fills_the_frame_and_is_shaded(renderer, spiky, draw):
    seen = draw(spiky)
    assert 0.88 * 300 < seen.cell_widths[0] < 0.97 * 300
    assert not (seen.red[[0, -1]].any() or seen.red[:, [0, -1]].any())
    assert np.ptp(np.percentile(seen.rgb[seen.red][:, 0], [5, 95])) > 70
    assert (seen.pixels[0, 0] == 255).all()


@pytest.mark.parametrize(
    ("size", "factor", "length", "label"),
    [((301, 500), 1, 1, "1 µm"), ((900, 400), 2, 2, "2 µm"), (1000, 0.1, 0.1, "0.1 µm")],
)
def test_the_scale_bar_is_true(renderer, ball, draw, size, factor, length, label):
    cell = ball.moved(factor * ball.positions + 40)
    seen = draw(cell, size=size)
    assert seen.bar_length == pytest.approx(seen.cell_widths[0] * length / (6 * factor), abs=1.5)
    assert label in texts(compose({(0, 0): Specimen(cell)}, Style(size=64))[0])
    assert seen.red.shape[1] == np.ravel(size)[0]
    assert isinstance(size, int) or seen.red.shape[0] == size[1]


def test_tiles_leave_no_seam(renderer, ball, draw):
    seen = draw(ball, size=900, scale_bar=False)
    assert abs(np.diff(seen.rgb[200:700, 200:700], axis=0)).max() <= 4
    assert abs(np.diff(seen.rgb[200:700, 200:700], axis=1)).max() <= 4


def test_a_transparent_background_has_no_fringe(renderer, ball, draw):
    seen = draw(ball, transparent=True, scale_bar=False)
    alpha = seen.pixels[..., 3]
    assert alpha[0, 0] == 0 and alpha[150, 150] == 255
    edge = (alpha > 60) & (alpha < 200)
    assert edge.sum() > 100 and seen.red[edge].mean() > 0.95


def test_colours_follow_the_field(renderer, ball, draw):
    field = Field(ball.positions[:, 0], "x", "µm")
    seen = draw(ball, field=field, view="z", limits=(-3, 3), colormap="viridis", size=500)
    line = seen.rgb[np.argmax((np.ptp(seen.rgb, axis=2) > 20).sum(axis=1))]
    (left, right), bar = seen.runs(np.ptp(line, axis=1) > 20)[:2]
    table = colormaps["viridis"](np.linspace(0, 1, 256))[:, :3]
    hues = table / np.linalg.norm(table, axis=1, keepdims=True)
    for share in (0.1, 0.3, 0.5, 0.7, 0.9):
        colour = line[round(left + share * (right - left))]
        assert np.argmax(hues @ colour) / 255 == pytest.approx(share, abs=0.03)
    column = seen.rgb[:, bar.sum() // 2]
    column = column[np.ptp(column, axis=1) > 40]
    assert np.argmax(hues @ column[2]) > 245 and np.argmax(hues @ column[-3]) < 10


def test_the_colour_bar_of_a_measured_field_has_its_unit_and_values(ball):
    sheet, _ = compose({(0, 0): Specimen(ball)}, Style(field="mean_curvature", size=200))
    (bar,) = sheet.figure.axes
    assert bar.get_ylabel().startswith("Mean curvature") and bar.get_ylabel().endswith("(µm⁻¹)")
    assert bar.get_ylim() == pytest.approx((1 / 3, 1 / 3), rel=0.15)


def test_the_wireframe_darkens_the_edges(renderer, ball, draw):
    plain, meshed = (draw(ball, wireframe=on, size=600).rgb[150:400, 150:400] for on in (0, 1))
    assert 0.08 < (plain[..., 0] - meshed[..., 0] > 40).mean() < 0.4


def test_tips_are_marked_where_the_spikes_end(renderer, spiky, draw):
    seen = draw(spiky, tips=True, view="z", scale_bar=False)
    rows, columns = np.nonzero(
        (seen.rgb[..., 1] - seen.rgb[..., 2] > 60) & (seen.rgb[..., 1] > 120)
    )
    places = {
        (round((x - 150) / 138), round((y - 150) / 138)) for x, y in zip(columns, rows, strict=True)
    }
    assert places == {(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)}


def test_the_cutaway_shows_the_floor_of_a_cup(renderer, cup, draw):
    seen = draw(cup, cutaway=True, view="side", scale_bar=False)
    section = (abs(seen.rgb - [250, 214, 199]) < 6).all(axis=2)
    per_um = seen.cell_widths[0] / 6
    assert section[:, 150].sum() / per_um == pytest.approx(3 * (2 - 1.4), abs=0.12)
    assert seen.red[: section[:, 150].argmax(), 150].sum() / per_um > 2


def test_facets_are_flat(renderer, ball, draw):
    def flat_share(**style):
        middle = draw(ball, size=400, **style).rgb[100:280, 100:300, 0]
        return (middle[4:] == middle[:-4]).mean()

    assert flat_share(smooth=False) > 0.6 > 0.35 > flat_share()


def test_a_row_has_one_scale(renderer, ball, tmp_path, picture):
    cells = [ball.moved(factor * ball.positions) for factor in (1, 0.5, 0.75)]
    save_row(cells, tmp_path / "row.png", Style(size=900), labels=["a", "b", r"$\no$"])
    seen = picture(tmp_path / "row.png")
    assert seen.cell_widths / seen.bar_length == pytest.approx([3, 1.5, 2.25], rel=0.02)


def test_both_renderers_draw_the_same(needs_opengl, spiky, draw, monkeypatch):
    first = draw(spiky)
    monkeypatch.setattr(opengl, "opengl_works", lambda: False)
    assert abs(first.rgb - draw(spiky).rgb).mean() < 2


@pytest.mark.parametrize("extension", ["jpg", "tif", "webp"])
def test_other_raster_formats(ball, tmp_path, picture, extension):
    save_still(ball, tmp_path / f"cell.{extension}", Style(size=200))
    assert picture(tmp_path / f"cell.{extension}").cell_widths.max() == pytest.approx(185, abs=4)


def test_the_scale_bar_is_true_in_a_vector_file(ball, tmp_path, picture):

    save_still(ball, tmp_path / "cell.svg", Style(size=400))
    root = ElementTree.parse(tmp_path / "cell.svg")
    image = root.find(".//{*}image")
    data = next(value for key, value in image.items() if key.endswith("href"))
    photograph = picture(io.BytesIO(base64.b64decode(data.split(",")[1])))
    diameter = photograph.cell_widths[0] / photograph.red.shape[1] * float(image.get("width"))
    bar = next(p for p in root.iterfind(".//{*}path") if "#1a1a1a" in p.get("style", ""))
    corners = np.array([word for word in bar.get("d").split() if not word.isalpha()], float)
    assert diameter / np.ptp(corners[::2]) == pytest.approx(6, rel=0.01)


def test_a_probe_that_dies_leads_to_the_fallback_and_a_hint(tmp_path, picture):
    script = (
        "import sys, energy, viz, viz.drawing.opengl as opengl\n"
        "opengl._PROBE = 'import os, signal; os.kill(os.getpid(), signal.SIGTERM)'\n"
        "print(viz.save_still(energy.sphere_mesh(162), sys.argv[1], viz.Style(size=200)))\n"
        "assert 'pyvista' not in sys.modules"
    )
    command = [sys.executable, "-c", script, tmp_path / "cell.png"]
    child = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "libosmesa6" in child.stdout
    assert picture(tmp_path / "cell.png").red.mean() > 0.5


def test_a_row_wraps(ball, tmp_path):
    save_row([ball] * 3, tmp_path / "column.png", Style(size=100), columns=1)
    with Image.open(tmp_path / "column.png") as image:
        assert image.width == 100 and 300 <= image.height < 320


@pytest.mark.parametrize(
    ("name", "style", "words"),
    [
        ("cell.bmp", {}, "no known format"),
        ("cell.jpg", {"transparent": True}, "use .png"),
        ("cell.png", {"size": 10**6}, "at most 16,000"),
        ("cell.png", {"view": "left"}, "azimuth"),
        ("cell.png", {"view": "nan,0"}, "azimuth"),
        ("cell.png", {"colour": "blood"}, "give a name"),
        ("cell.png", {"colormap": "virdis"}, "Did you mean 'viridis'"),
        ("cell.png", {"limits": (2, 1)}, "above 2"),
        ("cell.png", {"field": "mean_curvture"}, "Did you mean 'mean_curvature'"),
        ("cell.png", {"field": "shear_strain"}, "stress-free reference"),
        ("cell.png", {"field": Field(np.zeros(3), "x")}, "642 vertices"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(ball, tmp_path, name, style, words):
    with pytest.raises(InputError, match=words):
        save_still(ball, tmp_path / name, Style(**style))
    assert not list(tmp_path.iterdir())
