"""One check for any term or law: that all which is derived from its formula fits together."""

import contextlib
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.hamiltonian.hessian import hessian
from energy.hamiltonian.meaning import ROUNDING, departure
from energy.laws.law import Law
from energy.membrane import Membrane
from energy.surface.geometry import with_area
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface
from energy.terms.restraint import Restraint
from energy.terms.skeleton import Skeleton
from energy.terms.term import Term
from mcsim.fluid.flips import flipper
from mcsim.sampling.sampler import Sampler

# The relative errors that rounding explains. Moves are weighed in single precision.
_LIMITS = {"slopes": 1e-5, "second_derivatives": 1e-4, "moves": 1e-3, "flips": 1e-8, "rigid": 1e-9}
_LIMITS["numpy"] = ROUNDING
_WAVES = np.array([[41.0, -17, 29], [13, 53, -37], [-23, 31, 47]])
_FREE = Restraint((0.0, 0.0), (0.0, 0.0))


def check_term(term: Term | Law, membrane: Membrane | None = None) -> dict[str, float]:
    """Check a term on a rough shape, and return the relative error of each check.

    The compiled energy is held against the formula itself, run by numpy on plain arrays, and the
    slopes and second derivatives against finite differences. The changes that moves and, in a
    fluid, edge flips book are held against the change of the total. A term that does not use the
    position must not change when the shape is turned and shifted.

    Args:
        term: The term or the law.
        membrane: A small shape on which the term acts. By default it is the paper's cell, swollen
            on one side and pressed flat on the other, where it folds and touches itself.

    Raises:
        ComputationError: If an error is larger than rounding explains.

    >>> import echinocyte as ec
    >>> ec.check_term(ec.Cell(skeleton="lim").skeleton_law)["slopes"] < 1e-6
    True
    """
    membrane = membrane or rough_membrane(Cell())
    term = _as_term(term, membrane.cell or Cell())
    energy, x = Hamiltonian(membrane, only=term), membrane.surface.positions
    energy.require_finite(x)
    state, random, size = energy.evaluate(x), np.random.default_rng(0), energy.radii.mean()
    force = np.linalg.norm(state.gradients[0])
    if force == 0:
        raise InputError(f"{term.name} exerts no force on this shape; give another.")

    way = random.standard_normal(x.shape)
    ahead, behind = (energy.evaluate(x + h * size * way) for h in (1e-6, -1e-6))
    slope = (ahead.objective - behind.objective) / (2e-6 * size)
    stiffening = (ahead.gradients[0] - behind.gradients[0]).ravel() / (2e-6 * size)
    missed = hessian(energy, x).times(way.ravel()) - stiffening
    moved = Sampler(energy, x).run(x, _FREE, np.full(3, force * size), 0.05 * size, key=1)
    errors = {
        "numpy": _departure_from_numpy(energy, term, x),
        "slopes": abs(slope - np.vdot(state.gradients[0], way)) / force,
        "second_derivatives": np.linalg.norm(missed) / (np.linalg.norm(stiffening) + force / size),
        "moves": abs(moved.drift) / (0.05 * size * force),
    }
    scale = abs(state.objective) + size * force
    if membrane.fluid or membrane.reference_unknown:
        errors["flips"] = abs(_drift_of_flips(energy, membrane, term, size * force / 100)) / scale
    if not energy.anchored:
        elsewhere = Rotation.from_rotvec([0.3, -1.1, 0.7]).apply(x + 10 * size)
        errors["rigid"] = abs(energy.evaluate(elsewhere).objective - state.objective) / scale
    for check, error in errors.items():
        if not error < _LIMITS[check]:
            raise ComputationError(
                f"{term.name} fails the check of its {check}, by a relative {error:.2g}. "
                "Its formula may jump, or lose its digits in a difference of large numbers."
            )
    return {check: float(error) for check, error in errors.items()}


def fingerprint(term: Term | Law, cell: Cell) -> float:
    """The term's energy on a fixed shape in three places, by which an edit of it is noticed."""
    membrane, total = rough_membrane(cell), 0.0
    with contextlib.suppress(InputError):  # a term may fit one mesh only
        energy = Hamiltonian(membrane, only=_as_term(term, cell))
        for shift in (0, 3, -3):
            x = membrane.surface.positions + shift * cell.radius
            for site, given in energy.sites(x).items():
                values = energy.formulas[site].numbers(energy.formulas[site].energies, given)
                total += float(values[np.isfinite(values)].sum())
    return total


def _as_term(term: Term | Law, cell: Cell) -> Term:
    return Skeleton(term, cell.stretch, cell.shear) if isinstance(term, Law) else term


def rough_membrane(cell: Cell) -> Membrane:
    """A shape on which most terms act. Stored fingerprints depend on it, so it must not change."""
    ball = with_area(sphere_mesh(362), cell.area)
    x = ball.positions + 0.01 * cell.radius * np.sin(ball.positions / cell.radius @ _WAVES)
    squeeze = np.interp(x[:, 0] / cell.radius, [-0.7, 0.5], [1.15, 0.08])
    return Membrane(ball.moved(x * squeeze[:, None] ** [0, 0, 1]), cell, ball.positions)


def _departure_from_numpy(energy: Hamiltonian, term: Term, positions: Floats) -> float:
    site, given = term.site, energy.sites(positions)[term.site]
    try:
        return departure(term, energy.site(site), energy.formulas[site], given)
    except (TypeError, ValueError) as error:
        raise ComputationError(
            f"The formula of {term.name} fails on plain arrays, so it cannot be checked: {error}"
        ) from None


def _drift_of_flips(energy: Hamiltonian, membrane: Membrane, term: Term, allowance: float) -> float:
    surface = membrane.surface
    triangles, twins = surface.triangles.copy(), surface.topology.twins.copy()
    attempt = flipper(energy, surface.positions, _FREE, triangles, twins)
    _, booked = attempt(np.arange(0, len(twins), 7), np.full(len(twins), allowance))
    flipped = replace(membrane, surface=Surface.from_triangles(surface.positions, triangles))
    before, after = (
        one.evaluate(surface.positions) for one in (energy, Hamiltonian(flipped, only=term))
    )
    return booked - (after.objective - before.objective)
