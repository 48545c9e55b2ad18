"""Which of a finished run's surfaces a picture shows."""

from dataclasses import replace

from runs.folder.reading import Run
from viz import Specimen, Style
from viz.scene.specimen import as_specimen, is_force


def suits_smooth(style: Style) -> bool:
    """Whether the style asks for nothing that only the run's mesh has: its triangles or forces."""
    return style.smooth and not style.wireframe and not is_force(style.field)


def specimen_of(run: Run, label: str = "", smooth: bool = True) -> Specimen:
    """The smooth surface if it is wanted and the run has one, or else the shape on the mesh."""
    found = run.mesh_free if smooth else None
    shape = (run.smooth_shape if found else None) or run.shape
    return replace(as_specimen(shape), label=label, mesh_free=found)
