"""The unstable and the softest modes of a stationary shape."""

from collections.abc import Callable
from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import InputError, require_count, require_kind
from energy.membrane import Membrane, shape_in
from energy.surface.topology import Floats
from mcsim.measuring.measurement import cell_for
from mcsim.quench.elimination import one_thread
from mcsim.stability.variation import SecondVariation

# In κ/R⁴, where a sphere's softest mode has 24. Nearer to zero than this, a sign means nothing:
# with a skeleton for the force that a quench leaves, and in a fluid for the mesh, which splits
# modes that should be equal by nearly that much.
_NEUTRAL, _NEUTRAL_IN_A_FLUID = 0.02, 0.3
# In κ. A fluid's mesh holds back some force, and up to 0.05 at a closed neck.
_MOST_SLACK, _MOST_SLACK_IN_A_FLUID = 1e-3, 0.2
NEUTRAL_UNDER_LOAD = 1.0  # an experiment's quench is looser
_MOST_VALUES = 60_000_000  # in all modes together; the iteration keeps a dozen copies


class NotStationary(InputError):
    """The forces on a shape are not in balance, so it is neither a minimum nor a saddle."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stability:
    """The modes of a stationary shape at fixed area and volume, without rigid motions.

    Attributes:
        unstable_modes: How many eigenvalues lie below −`threshold`, among all the shape's modes.
        eigenvalues: (K,) the lowest, ascending, in κ/µm⁴. A mode u changes the energy by
            ½·eigenvalue·∫|u|² dA.
        displacements: (K, N, 3) their modes, each with an RMS of one over the area.
        threshold: An eigenvalue within this of zero is neutral, in κ/µm⁴.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> ec.stability(ec.simulate(ec.Setup(**small)).shape, modes=3).displacements.shape
    (3, 92, 3)
    """

    unstable_modes: int
    eigenvalues: Floats
    displacements: Floats
    threshold: float

    @property
    def kinds(self) -> list[str]:
        """For each eigenvalue, "unstable", "neutral" or "stable"."""
        return [
            "neutral" if abs(value) <= self.threshold else "stable" if value > 0 else "unstable"
            for value in self.eigenvalues
        ]


def stability(
    membrane: Membrane, modes: int = 10, progress: Callable[[float, str], object] | None = None
) -> Stability:
    """The count of a stationary shape's unstable modes, and its lowest `modes` in full.

    A shape whose forces are not in balance is refused with an `InputError`. `progress` is called
    with a rough share that is done, and with what is going on.

    >>> import echinocyte as ec
    >>> ball = ec.Membrane(ec.sphere_mesh(), ec.Cell(skeleton="none", da0=0, kappa_bar=0))
    >>> found = ec.stability(ball, modes=6)
    >>> found.unstable_modes, [round(value) for value in found.eigenvalues]
    (0, [24, 24, 24, 24, 24, 119])
    """
    require_count("modes", modes, 1)
    tell = progress or (lambda share, label: None)
    with one_thread():
        variation = stationary(membrane := shape_in(membrane))
        if modes > (most := min(variation.size, _MOST_VALUES // membrane.surface.positions.size)):
            raise InputError(f"modes is {modes:,}; on this mesh give at most {most:,}.")
        unit, least = variation.radius**-4, neutral(variation)
        tell(0.0, "counting the unstable modes")
        count = variation.count_below(-least)
        values, displacements = variation.lowest(
            modes, bool(count), lambda share: tell(0.2 + 0.8 * share, "finding the modes")
        )
        return Stability(
            unstable_modes=count,
            eigenvalues=values * unit,
            displacements=displacements,
            threshold=least * unit,
        )


def unstable_modes(membrane: Membrane) -> int | None:
    """The count alone, in far less time and memory. None if the shape is not stationary.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> ec.unstable_modes(ec.simulate(ec.Setup(**small)).shape)
    0
    """
    with one_thread():
        try:
            variation = stationary(shape_in(membrane))
        except NotStationary:
            return None
        return variation.count_below(-neutral(variation))


def neutral(variation: SecondVariation) -> float:
    if variation.loaded:
        return NEUTRAL_UNDER_LOAD
    return _NEUTRAL_IN_A_FLUID if variation.fluid else _NEUTRAL


def stationary(membrane: Membrane) -> SecondVariation:
    require_kind("membrane", membrane, Membrane, "a Membrane, such as the shape of a run")
    surface, cell = membrane.surface, membrane.cell or Cell()
    cell.require_code()
    if membrane.reference_unknown:
        raise InputError(
            "The skeleton's stress-free shape is unknown, and so is the stability; give the shape "
            "of a run, or a cell whose skeleton is 'none'."
        )
    if not getattr(membrane, "converged", True):
        raise NotStationary(not_stationary(getattr(membrane, "reason", "")))
    if membrane.loads:  # the slack knows no walls, and the quench has judged it
        return SecondVariation(membrane)
    parts = surface, cell_for(surface, cell), membrane.reference
    variation = SecondVariation(Membrane(*parts, sizes=membrane.sizes))
    if (slack := variation.slack) > (_MOST_SLACK_IN_A_FLUID if variation.fluid else _MOST_SLACK):
        raise NotStationary(not_stationary(f"its forces would release about {slack:.2g} κ"))
    return variation


def not_stationary(reason: str) -> str:
    """What to tell of a shape that is out of balance."""
    return f"Only a stationary shape is stable or unstable, and this is none: {reason}."
