"""Smooth shapes given in closed form, as maps of the unit sphere."""

import numpy as np
import pytest

from energy import Surface, sphere_mesh


def disc(u):
    """The discocyte of Evans and Fung (1972)."""
    s = u[:, 0] ** 2 + u[:, 1] ** 2
    return np.column_stack([3.91 * u[:, :2], u[:, 2] * (0.81 + 7.83 * s - 4.39 * s**2) / 2])


def cup(u):
    """A spheroid wrapped around a ball, so that the centre of its area lies outside it."""
    angle = 1.8 * np.hypot(u[:, :1], u[:, 1:2])
    return (2 + u[:, 2:]) * np.hstack([1.8 * u[:, :2] * np.sinc(angle / np.pi), np.cos(angle)])


def spiky(u):
    tips = sphere_mesh(20, "irregular", seed=3).positions
    return u * (2.5 + np.exp(30 * (u @ tips.T - 1)).sum(axis=1, keepdims=True))


@pytest.fixture(scope="session")
def forms():
    return {"disc": disc, "cup": cup, "spiky": spiky}


@pytest.fixture(params=["disc", "cup", "spiky"])
def form(request, forms):
    return forms[request.param]


@pytest.fixture(scope="session")
def torus():
    """Radii √2 and 1, where the bending energy is 4π²."""
    u, v = np.meshgrid(np.arange(40) * np.pi / 20, np.arange(24) * np.pi / 12, indexing="ij")
    ring = np.sqrt(2) + np.cos(v)
    points = np.stack([ring * np.cos(u), ring * np.sin(u), np.sin(v)], axis=-1)
    a = np.arange(960).reshape(40, 24)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    triangles = np.stack([a, b, c, a, c, d], axis=-1)
    return Surface.from_triangles(points.reshape(-1, 3), triangles.reshape(-1, 3))
