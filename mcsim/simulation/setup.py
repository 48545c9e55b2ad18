"""Everything that determines a run."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import InitVar, dataclass, field, is_dataclass
from itertools import accumulate

import numpy as np

from energy.cell import Cell, with_reference
from energy.errors import InputError, require_choice, require_count, require_kind
from energy.membrane import Membrane, shape_in
from energy.patterns.local import is_patterned
from energy.shedding import first_left
from energy.similarity import similar_cell
from energy.surface.geometry import centred
from energy.surface.spheres import MESH_KINDS, check_sphere_mesh
from energy.surface.symmetry import Symmetry
from energy.surface.topology import MAX_VERTICES, Floats, Surface
from mcsim.diagnostics.cells import check_cell
from mcsim.experiments.calibrate import Calibrate
from mcsim.experiments.estimation import Problem
from mcsim.experiments.experiment import Experiment
from mcsim.experiments.harmonic import quasi_sphere
from mcsim.recipe.stage import Stage
from mcsim.shapes.contours import parse_reference
from mcsim.shapes.even import require_even_count
from mcsim.shapes.given import Given, workable
from mcsim.shapes.resolution import resolving_vertices, split_vertices
from mcsim.shapes.starts import DEFAULT_SWEEPS, Starts, reference_of
from mcsim.simulation.presets import preset_cell, preset_named
from mcsim.stages.find import Find
from mcsim.stages.quench import Quench
from mcsim.stages.ramp import Ramp


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """A 3D run. The same setup gives the same shape, whatever the number of threads.

    Attributes:
        preset: A named cell with its stress-free shape: `paper`, `lim2002` or `healthy`.
        cell: The parameters; or a dict of those that differ from the preset's.
        seed: Decides the random numbers, and an irregular mesh.
        vertices: The size of the mesh. None keeps that of `start` or of a reference mesh, or else
            takes 2,562, or more where spicules are too thin for that. A given mesh is refined to a
            larger number, and never made coarser.
        mesh: `icosahedral` or `irregular`.
        start: The first shape, scaled to the cell's area. None starts from the reference. A mesh
            whose triangles are too poor to minimise on is replaced by an even one, with a warning.
            A `Membrane`, such as an earlier shape, brings its stress-free positions too.
        start_reference: Stress-free positions that belong to the vertices of `start`.
        start_sizes: The `sizes` of a start whose mesh is adapted. The run then adapts by default.
        reference: The stress-free shape, scaled to the area A/γ: `sphere`, `oblate:V` for a
            spheroid of reduced volume V, `vesicle:V` for the oblate of least bending energy, or a
            surface. None takes `start_reference`, the preset's, the cell's, or a sphere.
        sweeps: The length of the annealing.
        stages: The protocol. None at all is the same as `Find` alone. An experiment that comes
            first gets a `Find` before it, or with a start a `Quench`.
        symmetry: `icosahedral` holds the shape to that symmetry, whether or not it is stable.
        n: With a symmetry, the number of even spicules.
        mesh_free: Whether the last minimum is also relaxed without the mesh. After `Find` or
            `Search` the other counts of spicules are then tried too, and the lowest is the result.
        adapt: Whether the mesh follows the shape. None lets it where an even one cannot resolve it.
        max_vertices: A quench whose mesh would grow beyond this stops there, and says so.

    >>> import echinocyte as ec
    >>> ec.Setup(cell=ec.Cell(da0=0.025), seed=7).first_vertices  # thin spicules need more
    6762
    >>> ec.Setup(preset="healthy", cell={"volume": 100}).reference
    'oblate:0.97'
    """

    preset: InitVar[str | None] = None
    cell: Cell = field(default_factory=dict)  # type: ignore[assignment]
    seed: int = 0
    vertices: int | None = None
    mesh: str = "icosahedral"
    start: Surface | None = None
    start_reference: Floats | None = None
    start_sizes: Floats | None = None
    reference: str | Surface | None = None
    sweeps: int | None = None
    stages: tuple[Stage, ...] = ()
    symmetry: str | None = None
    n: int | None = None
    mesh_free: bool = True
    adapt: bool | None = None
    max_vertices: int = MAX_VERTICES

    def __post_init__(self, preset: str | None) -> None:
        if isinstance(start := shape_in(self.start), Membrane):
            own = start.reference if self.start_reference is None else self.start_reference
            vars(self).update(start=start.surface, start_reference=own, start_sizes=start.sizes)
        if self.start_sizes is not None and self.adapt is None:
            vars(self)["adapt"] = True
        named = preset_named(preset or "paper")
        if isinstance(self.cell, Mapping):
            vars(self)["cell"] = preset_cell(named, self.cell)
        elif preset and self.reference is not None:
            raise InputError("With a whole Cell and a reference, a preset has no effect.")
        require_kind("cell", self.cell, Cell, "a Cell, or a dict of its values")
        if self.reference is None and self.start_reference is None:
            vars(self)["reference"] = named.get("reference", vars(self.cell).get("reference"))
        require_kind("start", self.start, Surface | None, "a Surface, such as a shape's .surface")
        wanted = "a name or a Surface; a start's stress-free positions go in start_reference"
        require_kind("reference", self.reference, str | Surface | None, wanted)
        require_kind("stages", self.stages, tuple | list, "a list of stages")
        object.__setattr__(self, "stages", tuple(self.stages))
        require_kind("mesh_free", self.mesh_free, bool, "True or False")
        require_kind("adapt", self.adapt, bool | None, "True, False or None")
        require_count("max_vertices", self.max_vertices, 12, MAX_VERTICES)
        require_count("seed", self.seed, 0, 2**64 - 1)
        require_choice("mesh", self.mesh, MESH_KINDS)
        if self.sweeps is not None:
            require_count("sweeps", self.sweeps, 1)
        if self.vertices is not None:
            require_count("vertices", self.vertices, 12, MAX_VERTICES)
        if self.symmetry is not None or self.n is not None:
            require_even_count(self.symmetry, self.n)
        for stage in self.stages:
            require_kind("A stage", stage, Stage, "Anneal(), Quench() or the like")
            if vars(stage) and not is_dataclass(stage):
                raise InputError(f"The stage {stage.kind} has parameters; make it a dataclass.")
        if self.given_mesh is None:
            check_sphere_mesh(self.first_vertices, self.mesh)
        if isinstance(self.reference, str):
            parse_reference(self.reference)
        if self.start_reference is not None:
            if self.start is None:
                raise InputError("start_reference belongs to a start; give both or neither.")
            self.start.moved(self.start_reference)
        if any(isinstance(stage, Find) for stage in self.stages[1:]):
            raise InputError("The find stage starts afresh, so it can only come first.")
        object.__setattr__(self, "stages", tuple(_at_rest(self.stages, self.start is not None)))
        for cell, vertices in self.cells_and_meshes():
            check_cell(cell, vertices)
        _check_stages(self)
        if self.symmetry:
            _check_symmetry(self)

    @property
    def given_mesh(self) -> Surface | None:
        """The user's mesh that the run is to use, if any."""
        if self.start is None and isinstance(self.reference, Surface):
            return self.reference
        return self.start

    @property
    def cell_at_rest(self) -> Cell:
        """The cell, remembering the stress-free shape that this run gives it."""
        start = self.start and Membrane(self.start, reference=self.start_reference)
        return with_reference(self.cell, self.reference or (start and reference_of(start)))

    def starts(self, scale: float = 1.0) -> Starts:
        """What the first shapes are made from, for the cell that is `scale` times smaller."""
        cell, given = first_left(self.cell), Given(self.start, self.start_reference, self.reference)
        if self.start_sizes is None:
            given = workable(*given[:3], fluid=cell.skeleton == "none")
        usual = resolving_vertices(cell)
        asked = self.vertices or (self.first_vertices if self.start_sizes is None else usual)
        return Starts(
            *(similar_cell(cell, scale), given, self.mesh, self.seed, scale),
            vertices=self.first_vertices,
            sweeps=self.sweeps or DEFAULT_SWEEPS,
            spicules=self.n or 0,
            for_experiments=any(isinstance(stage, Experiment) for stage in self.stages),
            arrangements=self._arrangements,
            adapt=False if self.symmetry else self.adapt,
            max_vertices=self.max_vertices,
            start_adapted=self.start_sizes is not None,
            fineness=math.sqrt(asked / usual),
        )

    @property
    def _arrangements(self) -> int:
        """A symmetry fixes the count. A start says which minimum is wanted, unless for a search."""
        last = self.stages[-1] if self.stages else Find()
        chosen = self.symmetry or (self.start and isinstance(last, Find))
        return 0 if chosen or not self.mesh_free else last.arrangements

    @property
    def first_vertices(self) -> int:
        """The number of vertices before any `Refine` stage."""
        if self.given_mesh is not None:
            return max(self.vertices or 0, self.given_mesh.topology.n_vertices)
        ramps = [stage for stage in self.stages if isinstance(stage, Ramp)]
        cells = accumulate(
            ramps, lambda cell, ramp: ramp.after(cell, 0, 0)[0], initial=first_left(self.cell)
        )
        return self.vertices or max(resolving_vertices(cell, self.n) for cell in cells)

    def split_vertices(self, vertices: int) -> int:
        """The size of the run's mesh of this many vertices, once each triangle is split in four."""
        return split_vertices(vertices, self._genus)

    def cells_and_meshes(self) -> list[tuple[Cell, int]]:
        """The cell and the number of vertices at the start, and after each stage."""
        course = [(first_left(self.cell), self.first_vertices)]
        for stage in self.stages:
            course.append(stage.after(*course[-1], self._genus))
        return course

    course = cells_and_meshes  # its released name

    @property
    def _genus(self) -> int:
        return 0 if self.given_mesh is None else self.given_mesh.topology.genus


def _at_rest(stages: tuple[Stage, ...], has_start: bool) -> Iterator[Stage]:
    """The stages, with one before each experiment that would else not begin at a minimum."""
    for before, stage in zip((None, *stages), stages, strict=False):
        if isinstance(stage, Experiment) and not (before and before.leaves_minimum):
            yield Quench() if has_start or before else Find()
        yield stage


def _check_stages(setup: Setup) -> None:
    stages, cells = setup.stages, [cell for cell, _ in setup.cells_and_meshes()]
    experiments = [stage for stage in stages if isinstance(stage, Experiment)]
    for index, (stage, cell) in enumerate(zip(stages, cells, strict=False)):
        stage.check(cell)
        if isinstance(stage, Calibrate):
            if not experiments or stages[-len(experiments) - 1 :] != (*experiments, stage):
                raise InputError("A fit comes last, right after all of one or more experiments.")
            if index != len(stages) - 1:
                raise InputError("There are two fits; name all the parameters in one.")
            vesicle = quasi_sphere(experiments, cell, setup.cells_and_meshes()[index][1])
            Problem(stage.parameters, cell, experiments, vesicle)


def _check_symmetry(setup: Setup) -> None:
    """Refuse all that would break the symmetry."""
    stages, cells = setup.stages, [cell for cell, _ in setup.cells_and_meshes()]
    thermal = [stage for stage in stages if not stage.keeps_symmetry]
    faults = {
        "A fluid has no spicules; choose a law for the skeleton": setup.cell.skeleton == "none",
        "An irregular mesh has none; leave mesh out": setup.mesh != "icosahedral",
        "This reference has none; give reference sphere": setup.reference not in (None, "sphere"),
        "Defects or a pattern would break it": any(map(is_patterned, cells)),
        "An experiment would break it": any(isinstance(s, Experiment) for s in stages),
        "An adapted mesh has none; leave adapt out": bool(setup.adapt),
        "Heat would break it; use only find, quench, refine and quenched ramps": bool(thermal),
        "The start has no skeleton of its own; start from a run that had it imposed": (
            setup.start is not None and (setup.start_reference is None or bool(setup.reference))
        ),
    }
    if found := [fault for fault, present in faults.items() if present]:
        raise InputError(f"The symmetry cannot be imposed. {found[0]}.")
    for _, vertices in setup.cells_and_meshes():
        check_sphere_mesh(vertices, "icosahedral")
    if setup.start is not None and setup.start_reference is not None:
        shape = centred(setup.start).positions
        departure = np.abs(Symmetry(setup.start_reference).average(shape) - shape).max()
        if departure > 1e-3 * np.abs(shape).max():
            raise InputError(
                "The start's shape lacks icosahedral symmetry; start from a run that had it "
                "imposed, or leave the start out."
            )
