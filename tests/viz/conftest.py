"""Shapes with closed forms, and the two renderers."""

import numpy as np
import pytest
from PIL import Image

from energy import sphere_mesh
from viz.drawing import opengl


@pytest.fixture(scope="session")
def ball():
    """A sphere of radius 3 µm."""
    unit = sphere_mesh(642)
    return unit.moved(3 * unit.positions)


@pytest.fixture(scope="session")
def disc():
    """The discocyte of Evans and Fung (1972), 7.82 µm across."""
    unit = sphere_mesh(642)
    x, y, z = unit.positions.T
    square = x**2 + y**2
    height = z / 2 * (0.81 + 7.83 * square - 4.39 * square**2)
    return unit.moved(np.column_stack([3.91 * x, 3.91 * y, height]))


@pytest.fixture(scope="session")
def cup():
    """A ball with a deep pit that opens towards +z."""
    unit = sphere_mesh(642)
    x, y, z = unit.positions.T
    pit = 1.4 * np.exp(-((x**2 + y**2) ** 2) / 0.12) * (z > 0)
    return unit.moved(3 * np.column_stack([x, y, z - pit]))


@pytest.fixture(scope="session")
def spiky():
    """A ball of radius 2.5 µm with a spike of 1.5 µm along each of ±x, ±y and ±z."""
    unit = sphere_mesh(1442)
    angles = np.arccos(abs(unit.positions).max(axis=1).clip(0, 1))
    return unit.moved(unit.positions * (2.5 + 1.5 * np.exp(-((angles / 0.22) ** 2)))[:, None])


@pytest.fixture
def needs_opengl():
    if not opengl.opengl_works():
        pytest.skip(f"no OpenGL: {opengl.REMEDY}")


@pytest.fixture(params=["pyvista", "matplotlib"])
def renderer(request, monkeypatch):
    if request.param == "pyvista":
        request.getfixturevalue("needs_opengl")
    else:
        monkeypatch.setattr(opengl, "opengl_works", lambda: False)
    return request.param


class Picture:
    """Pixels, and where the red membrane and the black ink are among them."""

    def __init__(self, source):
        if isinstance(source, np.ndarray | Image.Image):
            self.pixels = np.asarray(source).astype(int)
        else:
            with Image.open(source) as image:
                self.pixels = np.asarray(image.convert("RGBA")).astype(int)
        self.rgb = self.pixels[..., :3]
        self.red = self.rgb[..., 0] - self.rgb[..., 1] > 35
        self.ink = (self.rgb.max(axis=2) < 141) & (np.ptp(self.rgb, axis=2) < 12)

    @staticmethod
    def runs(line):
        """The start and the end of each stretch of true values."""
        return np.flatnonzero(np.diff(np.r_[0, line.astype(int), 0])).reshape(-1, 2)

    @property
    def cell_widths(self):
        return np.diff(self.runs(self.red.any(axis=0))).ravel()

    @property
    def bar_length(self):
        """The longest horizontal stroke of ink."""
        return max(np.diff(self.runs(line)).max() for line in self.ink if line.any())


@pytest.fixture(scope="session")
def picture():
    return Picture
