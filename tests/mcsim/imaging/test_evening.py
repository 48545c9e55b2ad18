"""Edits in place, against a topology that is built and checked afresh."""

import numpy as np
import pytest

from energy.surface.geometry import edge_lengths, volume
from energy.surface.topology import Topology
from mcsim.imaging.evening import evened, slid
from mcsim.remesh.even import poor_triangles, relaxed


def shaken(surface, edges):
    size = edges * edge_lengths(surface).mean()
    steps = np.random.default_rng(0).normal(0, size, surface.positions.shape)
    return surface.moved(surface.positions + steps)


def test_sliding_is_that_of_the_remesher(shapes):
    ball = shaken(shapes.spheroid([3, 2, 1], 642), 0.1)
    assert slid(ball).positions == pytest.approx(relaxed(ball))


@pytest.mark.parametrize("edge", [0.1, 0.2, 0.45])
def test_a_few_rounds_give_edges_of_the_length_asked_for(shapes, edge):
    mesh = start = shapes.spheroid([5, 2, 1.5], 2562)
    for _ in range(5):
        mesh = evened(mesh, edge)
    low, high = np.percentile(edge_lengths(mesh) / edge, [1, 99])
    assert 0.6 < low < high < 1.5
    assert not poor_triangles(mesh).any()
    assert volume(mesh) == pytest.approx(volume(start), rel=0.02)


@pytest.mark.parametrize("edges", [0.5, 1, 2, 100])
@pytest.mark.parametrize("genus", [0, 1])
def test_a_crumpled_mesh_stays_a_manifold_of_its_genus(shapes, genus, edges):
    mesh = shaken(shapes.torus() if genus else shapes.spheroid(3, 642), 0.3)
    edge = edges * edge_lengths(mesh).mean()
    for _ in range(6):
        mesh = evened(mesh, edge)
        checked = Topology(mesh.triangles)
        assert checked.genus == genus
        assert np.array_equal(checked.twins, mesh.topology.twins)
