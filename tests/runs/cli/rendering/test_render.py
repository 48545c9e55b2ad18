"""`echinocyte render` on real runs, a sweep and meshes, at small size."""

import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from axisym import solve_spicule
from energy import sphere_mesh
from runs.cli import main
from runs.files.tables import write_csv
from runs.folder.reading import load_run, load_sweep
from runs.meshes.writing import write_mesh
from runs.pictures.frames import Frames
from runs.pictures.gallery import gallery
from viz.assembly import assemble
from viz.drawing import opengl

DISC = ["--vertices", "162", "--sweeps", "200", "--da0", "0.002", "--seed", "1"]


def command(*words):
    return main([str(word) for word in words])


def red(image):
    pixels = np.asarray(image.convert("RGB")).astype(int)
    return pixels[..., 0] - pixels[..., 1] > 35


def red_widths(path):
    with Image.open(path) as image:
        edges = np.flatnonzero(np.diff(np.r_[0, red(image).any(axis=0), 0]))
    return edges[1::2] - edges[::2]


class Tables(HTMLParser):
    """A page's title, the rows of its tables, and its tags."""

    def __init__(self, path):
        super().__init__()
        self.rows, self.tags, self.heading = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, _):
        self.tags.append(tag)
        self.rows += [[]] * (tag == "tr")

    def handle_data(self, text):
        if text.strip() and self.tags[-1] == "td":
            self.rows[-1].append(text)
        elif text.strip() and self.tags[-1] == "h1":
            self.heading = text

    def row(self, name):
        return next(row[1:] for row in self.rows if row[:1] == [name])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A small echinocyte."""
    folder = tmp_path_factory.mktemp("render") / "<b>cell&"
    small = ["--vertices", 642, "--area", 35, "--volume", 11.25, "--sweeps", 2000, "--seed", 1]
    assert command("simulate", *small, "--da0", 0.019, "--out", folder) == 0
    return folder


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("render") / "sweep"
    vary = ["--vary", "area=170,140", "--vary", "gamma=1,1.1", "--workers", 1]
    assert command("sweep", *DISC, *vary, "--volume", 110, "--out", folder) in (0, 1)
    return folder


@pytest.fixture
def ball(tmp_path):
    unit = sphere_mesh(162)
    write_mesh(tmp_path / "ball.ply", unit.moved(3.3 * unit.positions))
    return tmp_path / "ball.ply"


def test_a_run_and_a_mesh_stand_in_a_row_at_one_scale(run, ball, tmp_path, capsys):
    out = tmp_path / "new" / "row.PNG"
    flags = ["--view", "z", "--size", "600x330", "--label", "a", "--label", "b", "--json"]
    assert command("render", run, ball, *flags, "--out", out) == 0
    assert json.loads(capsys.readouterr().out) == {"out": str(out), "kind": "row"}
    cell, sphere = red_widths(out)
    width = np.ptp(load_run(run).smooth_shape.surface.positions[:, 0])
    assert cell / sphere == pytest.approx(width / 6.6, rel=0.03)


def test_a_field_of_the_skeleton_with_negative_limits(run, tmp_path):
    flags = ["--field", "Area-Strain", "--limits", "-9,9", "--size", 200]
    assert command("render", run, *flags, "--out", tmp_path / "strain.png") == 0
    with Image.open(tmp_path / "strain.png") as image:
        assert np.ptp(image.getpixel((80, 80))[:3]) < 25  # near zero on that scale: grey


def test_without_opengl_there_is_a_picture_and_a_hint(ball, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(opengl, "_window_class", lambda: None)
    assert command("render", ball, "--size", 200, "--out", tmp_path / "ball.png") == 0
    assert "libosmesa6" in capsys.readouterr().err
    assert red_widths(tmp_path / "ball.png")[0] > 175
    assert command("render", ball) == 1
    assert "apt install" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("within", "flags"), [("", []), ("trajectory.vtkhdf", []), ("", ["--turn"])]
)
def test_the_frames_of_a_movie_differ(run, tmp_path, within, flags):
    out = tmp_path / "movie.gif"
    assert command("render", run / within, *flags, "--frames", 3, "--size", 160, "--out", out) == 0
    with Image.open(out) as movie:
        outlines = [red(movie) for k in range(movie.n_frames) if movie.seek(k) is None]
    assert len(outlines) == 3 and all(outline.mean() > 0.2 for outline in outlines)
    assert (outlines[0] != outlines[1]).mean() > 0.01 < (outlines[1] != outlines[2]).mean()


def test_the_report_has_the_results_beside_the_theory(run, tmp_path):
    assert command("render", run, "--out", tmp_path / "report.html") == 0
    page, loaded = Tables(tmp_path / "report.html"), load_run(run)
    smooth, meshed = (row[1:] for row in page.rows if row[:1] == ["body radius R₀ (µm)"])
    ours, error, theirs = map(float, smooth)
    expected = loaded.mesh_free["body_radius_um"], solve_spicule(loaded.cell).body_radius
    assert (ours, theirs) == pytest.approx(expected, rel=1e-4)
    assert 1 <= error / loaded.mesh_free["errors"]["body_radius_um"] < 1.1  # two digits, rounded up
    assert [*map(float, meshed)] == pytest.approx([loaded.summary["body_radius_um"]], rel=1e-4)
    assert page.row("vertices") == ["642"] and page.row("shear modulus μ (µN/m)") == ["2.5"]
    assert page.heading == "<b>cell&" and "b" not in page.tags
    assert page.tags.count("img") == 2 + (len(loaded.minima) > 1) and "canvas" in page.tags


def test_the_theory_stands_beside_a_run(run, tmp_path):
    flags = ["--theory", "--view", "z", "--size", 700]
    assert command("render", run, *flags, "--out", tmp_path / "six.png") == 0
    theory, simulated = red_widths(tmp_path / "six.png")[:2]
    cells = assemble(solve_spicule(load_run(run).cell)), load_run(run).smooth_shape.surface
    widths = [np.ptp(cell.positions[:, 0]) for cell in cells]
    assert theory / simulated == pytest.approx(widths[0] / widths[1], rel=0.02)


@pytest.mark.parametrize(
    ("plot", "words"), [("convergence", "sweeps"), ("profiles", "axisymmetric")]
)
def test_the_plots_of_a_run(run, tmp_path, plot, words):
    assert command("render", run, "--plot", plot, "--out", tmp_path / "plot.svg") == 0
    assert words in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_a_run_in_progress_is_followed_to_its_result(run, tmp_path, capsys):
    folder = shutil.copytree(run, tmp_path / "going")
    (folder / "summary.json").rename(tmp_path / "summary.json")
    frames = Frames(folder)
    before = len(frames)
    assert command("render", folder, "--out", tmp_path / "going.html") == 0
    assert "has not finished" in capsys.readouterr().err
    (tmp_path / "summary.json").rename(folder / "summary.json")
    frames.refresh()
    assert len(frames) == before + 1
    assert "shear_strain" in frames[-1].field_names and "shear_strain" not in frames[0].field_names


def test_a_bare_mesh_is_not_given_stresses_in_silence(run, tmp_path, capsys):
    flags = ["--field", "tension", "--size", 100, "--out", tmp_path / "tension.png"]
    assert command("render", run / "shape.vtp", *flags) == 0
    assert "holds no parameters" in capsys.readouterr().err


def test_the_gallery_is_laid_out_on_the_parameters(sweep, tmp_path):
    places, across, down = gallery(load_sweep(sweep), None)
    assert (across.name, across.values) == ("area (µm²)", ["140", "170"])
    assert down.values == ["1", "1.1"]
    assert [(cell.cell.area, cell.cell.gamma) for _, cell in sorted(places.items())] == [
        *((140, 1), (170, 1), (140, 1.1), (170, 1.1))
    ]
    assert command("render", sweep, "--size", 500, "--out", tmp_path / "gallery.png") == 0
    small, large = red_widths(tmp_path / "gallery.png")
    assert large > 1.05 * small


def test_a_sweep_with_a_failure_and_a_gap_is_drawn_and_reported(sweep, tmp_path):
    folder = shutil.copytree(sweep, tmp_path / "broken")
    rows = load_sweep(folder).rows[:3]
    shutil.rmtree(folder / rows[0]["folder"])
    kept = {key: rows[0][key] for key in ("folder", "area", "gamma", "seed")}
    rows[0] = kept | {"status": "failed", "error": "<i>no</i>"}
    write_csv(folder / "results.csv", rows, list(rows[1]))
    places = gallery(load_sweep(folder), None)[0].values()
    assert sorted(each for each in places if isinstance(each, str)) == ["failed", "not run yet"]
    assert command("render", folder, "--size", 300, "--out", tmp_path / "sweep.html") == 0
    page = Tables(tmp_path / "sweep.html")
    assert sum(row[-1:] == ["<i>no</i>"] for row in page.rows) == 1
    assert page.tags.count("img") == 4


@pytest.mark.parametrize(
    ("flags", "name", "words"),
    [
        ([], "a.xyz", "no known format"),
        (["--field", "curvature"], "a.png", "mean_curvature"),
        (["--field", "tension"], "a.png", "stress-free reference"),
        (["--size", "big"], "a.png", "1920x1080"),
        (["--size", "99999"], "a.png", "at most 16,000"),
        (["--limits", "0,1"], "a.png", "give a --field"),
        (["--field", "radius", "--limits", "1"], "a.png", "two numbers"),
        (["--turn"], "a.png", "is for a movie"),
        (["--theory"], "a.gif", "is for a picture"),
        (["--theory"], "a.png", "no spicules"),
        (["--plot", "diagram"], "a.png", "convergence"),
        (["--plot", "convergence"], "a.png", "not a folder"),
        (["--label", "a", "--label", "b"], "a.png", "once for each"),
        (["--transparent"], "a.mp4", "use .gif"),
        (["--wireframe"], "a.html", "leave that out"),
        (["missing.ply"], "a.png", "does not exist"),
    ],
)
def test_a_bad_request_leaves_the_old_file(ball, tmp_path, capsys, flags, name, words):
    (tmp_path / name).write_text("old")
    assert command("render", ball, *flags, "--out", tmp_path / name) == 2
    assert words in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_a_movie_of_a_run_has_no_fields_of_the_skeleton(run, tmp_path, capsys):
    assert command("render", run, "--field", "tension", "--out", tmp_path / "a.gif") == 2
    assert "--turn" in capsys.readouterr().err
