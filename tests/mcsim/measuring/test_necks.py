import numpy as np
import pytest
from necked import beads, budded, turned

from energy import Cell, Membrane
from energy.membrane import Observation
from energy.surface import geometry
from mcsim.measuring.form.classes import main_class
from mcsim.measuring.measurement import measure
from mcsim.remesh.even import even_mesh


@pytest.mark.parametrize("neck", [0.3, 0.03, 0.002])
@pytest.mark.parametrize("inward", [False, True])
def test_a_neck_of_any_width_is_measured_to_one_per_cent(shapes, neck, inward):
    surface = turned(beads(3, -neck if inward else neck, 1), around=16)
    measured = measure(shapes.displaced(surface, 1, 1e3))
    summary = measured.summary()
    assert summary["neck_radius_um"] == pytest.approx(1e3 * neck, rel=0.01)
    assert (summary["buds"], summary["invaginations"]) == (1, inward)
    assert summary["bud_radius_um"] == pytest.approx(1e3, rel=0.02 + neck / 2)  # the neck's flare
    assert main_class(summary["shape_class"]) == ("stomatocyte III" if inward else "other (budded)")
    assert not any("neck" in warning or "Ripples" in warning for warning in measured.warnings)


def test_buds_in_all_directions_inside_and_in_a_chain():
    buds = [
        ((0, -1, 0), (0.7, -0.02)),
        ((1, 2, 3), (0.5, 0.05)),
        ((0, 0.3, -1), (0.2, 0.01, 0.4, 0.04)),
        ((-1, 0, 0.2), (0.3, 0.001)),
    ]
    surface = budded(3, buds)
    edges = geometry.edge_lengths(surface)
    assert edges.max() > 1000 * edges.min()
    measured = measure(surface)
    rows = measured.bud_rows()
    assert [row["inward"] for row in rows] == [True, False, False, False, False]
    necks = [row["neck_radius_um"] for row in rows]
    assert necks == pytest.approx([0.02, 0.05, 0.04, 0.001, 0.01], rel=0.01)
    assert [row["radius_um"] for row in rows] == pytest.approx([0.7, 0.5, 0.4, 0.3, 0.2], rel=0.05)
    centre = np.array([rows[1][f"centre_{x}_um"] for x in "xyz"])
    assert geometry.unit(centre) == pytest.approx(np.array([1, 2, 3]) / 14**0.5, abs=1e-3)
    areas = np.bincount(measured.fields["bud"], geometry.vertex_areas(surface))
    assert areas[1:] == pytest.approx([row["area_um2"] for row in rows])


def bent(surface, radius=4.0):
    """With all that lies below z = −6.5 wound about the y axis."""
    x, y, z = surface.positions.T
    angle, arm = np.maximum(-6.5 - z, 0) / radius, radius - x
    points = radius - arm * np.cos(angle), y, np.maximum(z, -6.5) - arm * np.sin(angle)
    return surface.moved(np.column_stack(points))


def test_a_tether_is_no_bud_and_no_cup_but_a_bead_on_it_is_a_bud():
    tether = turned(beads(3, *[0.05] * 40), around=12)
    summary = measure(tether).summary()
    assert summary["shape_class"] == "other (tethered)"
    assert (summary["buds"], summary["neck_radius_um"], summary["cup_closure"]) == (0, None, None)
    assert summary["diameter_um"] == pytest.approx(np.ptp(tether.positions[:, 2]), rel=1e-3)
    assert not measure(bent(tether)).necks.loops
    beaded = measure(bent(turned(beads(3, *[0.05] * 41, 0.2), around=16))).summary()
    assert (beaded["buds"], beaded["neck_radius_um"]) == (1, pytest.approx(0.05, rel=0.01))


@pytest.mark.parametrize(
    ("radii", "name", "buds", "neck"),
    [
        ((2, 1.6, 2), "prolate", 0, None),
        ((2, 1.2, 2), "prolate (dumbbell)", 0, 1.2),
        ((2, 0.2, 2), "other (budded)", 1, 0.2),
        ((3, 1.4, 1.6), "other (pear)", 0, None),
        ((3, 0.5, 0.9), "other (pear)", 0, 0.5),
        ((3, 0.3, 0.9), "other (budded)", 1, 0.3),
    ],
)
def test_prolates_dumbbells_and_pears(shapes, radii, name, buds, neck):
    summary = measure(shapes.displaced(turned(beads(*radii)), 2)).summary()
    assert (summary["shape_class"], summary["buds"]) == (name, buds)
    assert summary["neck_radius_um"] == (neck and pytest.approx(neck, rel=0.01))


def test_discs_open_cups_and_spicules_have_no_neck(shapes):
    spiculated = shapes.studded(shapes.spiral(24), *shapes.bump())
    for surface in (shapes.disc(), shapes.cup(90), spiculated, shapes.torus()):
        summary = measure(shapes.roughened(surface, 1)).summary()
        assert (summary["neck_radius_um"], summary["buds"]) == (None, 0)


def test_the_spheres_at_both_ends_of_the_sequence(shapes):
    fine = measure(shapes.studded(shapes.spiral(24), *shapes.bump(0.5, 0.35), vertices=10242))
    assert fine.shape_class == "echinocyte III (sphero-echinocyte)" and fine.sde_score > 5 / 6
    r, z = shapes.bump(-0.9, 0.6)
    pitted = shapes.studded(shapes.spiral(12), r, z, vertices=10242)
    for surface in (pitted, turned(beads(3, -0.02, 1.5))):
        cell = measure(surface)
        assert (cell.shape_class, cell.sde_score) == ("stomatocyte III (sphero-stomatocyte)", -1)
    flat = measure(pitted.moved(pitted.positions * [1.2, 1.2, 0.8]))
    assert flat.shape_class == "other (invaginated)"


@pytest.mark.parametrize("seed", range(2))
def test_a_neck_that_has_shrunk_to_a_few_edges_is_still_found(shapes, seed):
    curve = beads(3, 0.03, 1.2)
    surface = even_mesh(shapes.revolved(curve.real, curve.imag, 1000 + seed, "irregular")).surface
    summary = measure(surface).summary()
    assert (summary["shape_class"], summary["buds"]) == ("other (budded)", 1)


def test_a_neck_that_the_mesh_or_the_image_does_not_resolve_is_pointed_out():
    curve = beads(3, 0.1, 1)
    assert any("--adapt" in warning for warning in measure(turned(curve, around=6)).warnings)
    seen = Membrane(turned(curve), Cell(), observation=Observation(voxel=(0.1, 0.1, 0.3)))
    assert any("narrowest neck" in warning for warning in measure(seen).warnings)
