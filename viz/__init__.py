"""Pictures, movies and pages of results. `viz.plots` has the plots."""

from viz.comparison import save_comparison
from viz.modes import save_modes
from viz.movies import save_movie, save_turntable
from viz.scene.fields import Field
from viz.scene.specimen import Specimen
from viz.scene.style import Style
from viz.slices import save_slices
from viz.stills import save_row, save_still
from viz.web.page import inline_view
from viz.window.opening import show_window

__all__ = [
    "Field",
    "Specimen",
    "Style",
    "inline_view",
    "save_comparison",
    "save_modes",
    "save_movie",
    "save_row",
    "save_slices",
    "save_still",
    "save_turntable",
    "show_window",
]
