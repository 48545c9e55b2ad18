"""The sparse elimination against dense linear algebra."""

import numpy as np
import pytest
from scipy import sparse

from energy import sphere_mesh
from mcsim.quench.elimination import Bordered, Dissection, negatives, substitute


@pytest.mark.parametrize(
    ("width", "extra", "shift"), [(1, 2, 1), (3, 2, 1), (3, 0, 40), (3, 3, 16)]
)
def test_it_counts_and_solves(width, extra, shift):
    globe, random = sphere_mesh(642 if width == 1 else 362), np.random.default_rng(1)
    links = globe.topology.adjacency @ globe.topology.adjacency
    local = np.kron(links.toarray() > 0, np.ones((width, width)))
    local *= random.normal(size=local.shape)
    local += local.T + shift * np.eye(len(local))
    border, corner = random.normal(size=(extra, len(local))), np.array([0.0, -1, 1][:extra])
    dense = np.block([[local, border.T], [border, np.diag(corner)]])
    matrix = Bordered(sparse.bsr_array(local, blocksize=(width, width)), border, corner)
    fronts = list(Dissection(matrix, globe.positions).eliminate(matrix))
    assert negatives(fronts) == (np.linalg.eigvalsh(dense) < 0).sum()
    assert (negatives(fronts) > 0) == (shift < 40)
    assert shift > 1 or negatives(fronts) > 100
    assert substitute(fronts, dense[:, :3]) == pytest.approx(np.eye(len(dense), 3), abs=1e-7)
