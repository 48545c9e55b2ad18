"""A surface together with the cell that it is a shape of."""

from dataclasses import dataclass, field
from typing import Any

from energy.cell import Cell
from energy.errors import InputError
from energy.grips import Grips, Hold
from energy.surface.necks import closed_necks
from energy.surface.topology import Floats, Surface
from energy.terms.term import Term


@dataclass(frozen=True, kw_only=True)
class Observation:
    """How a surface was got from an image or a rough mesh. Lengths are µm, along x, y and z.

    Attributes:
        smoothing: The length below which its detail was smoothed away.
        stain: `mask`, `filled` or `membrane`; None for a mesh.
        voxel: The stack's voxel.
        blur: The standard deviations of the Gaussian blur that was fitted to the stack.
        misfit: The share of the cell's image that the surface leaves unexplained.
        cut: The share of its area that lies on the stack's edge.
        label: Its value in a stack of labels.
        warnings: What to know before quoting its numbers.
        signal_to_noise: The cell's peak above the background, over the noise of a voxel on it.
        curvature_noise: The standard deviation of C₁ + C₂, as the census smooths it, that is due
            to that noise, in µm⁻¹.
    """

    smoothing: float = 0.0
    stain: str | None = None
    voxel: tuple[float, float, float] | None = None
    blur: tuple[float, float, float] | None = None
    misfit: float | None = None
    cut: float = 0.0
    label: int | None = None
    warnings: tuple[str, ...] = ()
    signal_to_noise: float | None = None
    curvature_noise: float = 0.0

    def summary(self) -> dict[str, Any]:
        """The attributes but for the warnings, with the unit in each key."""
        return {
            "stain": self.stain,
            "voxel_um": self.voxel,
            "blur_um": self.blur,
            "smoothing_um": self.smoothing,
            "misfit": self.misfit,
            "signal_to_noise": self.signal_to_noise,
            "curvature_noise_per_um": self.curvature_noise,
            "cut_fraction": self.cut,
            "label": self.label,
        }


@dataclass(frozen=True, eq=False)
class Membrane:
    """All that decides an energy. A run's shapes and a loaded shape are membranes.

    Attributes:
        surface: The shape.
        cell: The parameters; None where they are unknown, and the paper's cell stands in.
        reference: (N, 3) each vertex's stress-free position, if there is one and it is known.
        observation: How the surface was got from an image; None if it was computed.
        loads: The terms of an apparatus that holds it.
        grips: The patches that the apparatus holds rigid, if any.
        hold: A quantity that the apparatus keeps at a value, if any.
        marks: (N,) not zero at the vertices that the apparatus has hold of. Remeshing keeps them.
        sizes: (N,) if the mesh has been adapted to the shape, the edges' length at each vertex.

    >>> import echinocyte as ec
    >>> ball = ec.sphere_mesh()
    >>> ec.energies(ec.Membrane(ball, ec.Cell(), reference=ball.positions)).skeleton < 1e-20
    True
    """

    surface: Surface
    cell: Cell | None = None
    reference: Floats | None = None
    observation: Observation | None = field(default=None, kw_only=True)
    loads: tuple[Term, ...] = field(default=(), kw_only=True)
    grips: Grips | None = field(default=None, kw_only=True)
    hold: Hold | None = field(default=None, kw_only=True)
    marks: Any = field(default=None, kw_only=True)
    sizes: Floats | None = field(default=None, kw_only=True)

    @property
    def adapted(self) -> bool:
        """Whether its mesh follows the shape, and is no longer even."""
        return self.sizes is not None

    @property
    def closed(self) -> bool:
        """Whether a fluid on an adapted mesh has a neck that has closed."""
        radius = (self.cell or Cell()).radius
        return self.adapted and self.fluid and bool(closed_necks(self.surface, 1.5 * radius).any())

    @property
    def fluid(self) -> bool:
        """Whether it has no skeleton, and so no stress-free shape."""
        return self.cell is not None and self.cell.skeleton == "none"

    @property
    def reference_unknown(self) -> bool:
        """Whether it has a skeleton whose stress-free shape is not known, as a bare mesh has."""
        return not self.fluid and self.reference is None

    def stress_free(self) -> Surface:
        """The skeleton's stress-free shape. A fluid and an unknown one are refused."""
        if self.fluid:
            raise InputError("A fluid has no stress-free shape; choose a law for the skeleton.")
        if self.reference is None:
            raise InputError("The stress-free shape is unknown; give the shape of a run.")
        return self.surface.moved(self.reference)


def shape_in(holder: Any) -> Any:
    """The final shape of a result or of a run folder; anything else as it is."""
    shape = getattr(holder, "shape", None)
    return shape if isinstance(shape, Membrane) else holder
