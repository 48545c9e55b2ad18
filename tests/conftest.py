"""Shapes whose spicules, dimensions and class are known by construction."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from energy import Surface, sphere_mesh
from energy.surface import geometry

unit_sphere = functools.cache(sphere_mesh)

# Nearly every test under these names carries out whole runs.
WHOLE_JOBS = (
    "tests/manual/test_python.py::test_each_public_name",
    "tests/runs/cli/commands/",
    "tests/runs/cli/rendering/",
    "tests/runs/formats/",
    "tests/runs/imaging/",
    "tests/runs/paper/",
    "tests/runs/running/",
    "tests/runs/sweep/",
    "tests/runs/test_",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(WHOLE_JOBS) and not item.get_closest_marker("validate"):
            item.add_marker(pytest.mark.slow)


def revolved(r, z, vertices=2562, kind="icosahedral", place=None):
    """The surface of a profile from the top pole to the bottom one, at even steps of `place`."""
    sphere = unit_sphere(vertices, kind)
    x, y, height = sphere.positions.T
    if place is None:
        place = np.r_[0, np.cumsum(np.hypot(np.diff(r), np.diff(z)))]
    along = np.arccos(np.clip(height, -1, 1)) / np.pi * place[-1]
    radius, turn = np.interp(along, place, r), np.arctan2(y, x)
    points = radius * np.cos(turn), radius * np.sin(turn), np.interp(along, place, z)
    return sphere.moved(np.column_stack(points))


def disc(vertices=2562, kind="icosahedral", lobes=0):
    """The discocyte of Evans and Fung (1972), with lobes on its rim if asked."""
    t = np.linspace(0, np.pi, 4001)
    x = np.sin(t) ** 2
    profile = 3.91 * np.sin(t), np.cos(t) * (0.81 + 7.83 * x - 4.39 * x**2) / 2
    surface = revolved(*profile, vertices, kind)
    x, y, _ = surface.positions.T
    swell = 1 + 0.1 * bool(lobes) * (np.hypot(x, y) / 3.91) ** 6 * np.cos(lobes * np.arctan2(y, x))
    return surface.moved(surface.positions * np.column_stack([swell, swell, np.ones(len(x))]))


def cup(wrap, vertices=2562, middle=2.5, half=0.7):
    """A spherical shell that reaches `wrap` degrees from its bottom, with a round lip."""
    wrap = np.radians(wrap)
    t, lip = np.linspace(0, wrap, 600), np.linspace(0, np.pi, 200)[1:-1]
    way = -1j * np.exp(1j * t)
    curve = np.r_[
        (middle - half) * way,
        way[-1] * (middle - half * np.exp(-1j * lip)),
        (middle + half) * way[::-1],
    ]
    return revolved(curve.real, curve.imag, vertices)


def spheroid(axes, vertices=2562, kind="icosahedral"):
    sphere = unit_sphere(vertices, kind)
    return sphere.moved(sphere.positions * axes)


def spiral(count):
    """Directions spread evenly over the sphere."""
    index = np.arange(count) + 0.5
    z, turn = 1 - 2 * index / count, np.pi * (1 + 5**0.5) * index
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


def studded(directions, r, z, body=2.5, vertices=2562, kind="icosahedral"):
    """A sphere with a copy of a profile, from its tip to its base circle, in each direction."""
    sphere = unit_sphere(vertices, kind)
    axes = directions[np.argmax(sphere.positions @ directions.T, axis=1)]
    cosine = np.clip((sphere.positions * axes).sum(axis=1), -1, 1)
    edge = np.arcsin(r[-1] / body)
    arc = np.r_[0, np.cumsum(np.hypot(np.diff(r), np.diff(z)))]
    along = np.arccos(cosine) / edge * arc[-1]
    spokes = sphere.positions - cosine[:, None] * axes
    spokes /= np.maximum(np.linalg.norm(spokes, axis=1, keepdims=True), 1e-12)
    raised = np.interp(along, arc, r)[:, None] * spokes
    raised += (np.interp(along, arc, z) + body * np.cos(edge))[:, None] * axes
    return sphere.moved(np.where((along < arc[-1])[:, None], raised, body * sphere.positions))


def bump(height=0.9, radius=0.7, body=2.5):
    """A cosine profile that meets a sphere tangentially, and is `height` above its base circle."""
    r = np.linspace(0, radius, 200)
    dome = np.sqrt(body**2 - r**2) - np.sqrt(body**2 - radius**2)
    return r, dome + (height - dome[0]) * np.cos(np.pi / 2 * (r / radius) ** 1.3) ** 2


def torus(rings=60, around=24):
    i, j = (grid.ravel() for grid in np.indices((rings, around)))
    u, v = 2 * np.pi * i / rings, 2 * np.pi * j / around
    points = (3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)
    a, b, c, d = (
        (i + di) % rings * around + (j + dj) % around for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    return Surface.from_triangles(np.column_stack(points), np.r_[np.c_[a, b, c], np.c_[a, c, d]])


def displaced(surface, seed, scale=1.0):
    """Turned at random, scaled, and moved far from the origin."""
    turn = Rotation.random(random_state=seed)
    return surface.moved(scale * (turn.apply(surface.positions.copy()) + np.array([90, -40, 7])))


def subdivided(surface):
    """Each triangle cut into four."""
    topology = surface.topology
    points = np.vstack([surface.positions, surface.positions[topology.edges].mean(axis=1)])
    (a, b, c), (p, q, r) = surface.triangles.T, topology.n_vertices + topology.face_edges.T
    return Surface.from_triangles(
        points, np.r_[np.c_[a, p, r], np.c_[b, q, p], np.c_[c, r, q], np.c_[p, q, r]]
    )


def roughened(surface, seed, kt=0.0206):
    """Normal displacements with a free bilayer's spectrum kT/κq⁴, for wavelengths below 6 µm."""
    random, areas = np.random.default_rng(seed), geometry.vertex_areas(surface)

    stiffness = sparse.csc_array(geometry.laplacian(surface, 0.0) + sparse.diags_array(areas))
    heights = spsolve(stiffness, np.sqrt(kt * areas) * random.standard_normal(len(areas)))
    return surface.moved(surface.positions + heights[:, None] * geometry.vertex_normals(surface))


@pytest.fixture(scope="session")
def shapes():
    makers = revolved, disc, cup, spheroid, spiral, studded, bump, torus
    changes = displaced, subdivided, roughened
    return SimpleNamespace(**{function.__name__: function for function in makers + changes})
