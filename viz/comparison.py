"""Figure 6 of Mukhopadhyay, Lim and Wortis (2002): the theory's cell beside a simulated one."""

from dataclasses import replace

from matplotlib.figure import Figure

from axisym import Spicule
from energy.errors import InputError
from viz.assembly import assemble
from viz.drawing.files import PathName, check_still, save_figure
from viz.plots.profiles import draw_profiles
from viz.scene.specimen import Drawable, Specimen, as_specimen
from viz.scene.style import Style
from viz.stills import compose


def save_comparison(
    cell: Drawable, spicule: Spicule, path: PathName, style: Style | None = None
) -> str | None:
    """Draw the theory's cell and a simulated one at one scale, and their profiles overlaid.

    Returns:
        None, or a hint on what to install if the cells were drawn without OpenGL.

    >>> import echinocyte as ec
    >>> ball, small = ec.sphere_mesh(162), ec.Style(size=200)
    >>> hint = ec.save_comparison(ball, ec.solve_spicule(ec.Cell()), "both.png", small)
    """
    style = style or Style()
    check_still(path, style.transparent)
    figure, hint = comparison_figure(as_specimen(cell), spicule, style)
    save_figure(figure, path, style.transparent)
    return hint


def comparison_figure(cell: Specimen, spicule: Spicule, style: Style) -> tuple[Figure, str | None]:
    """The figure, and the hint if there was no OpenGL."""
    if style.field is not None or style.wireframe:
        raise InputError("The theory's cell has no mesh, so no field or wireframe; leave it out.")
    measured = cell.measurement
    name = f"(a) theory, {spicule.geometry} geometry"
    theory = _caption(name, f"{spicule.n_spicules:.3g}", spicule.body_radius)
    label, count, radius = "3D", measured.n_spicules, measured.body_radius
    if found := cell.mesh_free:
        label, count, radius = "3D, mesh-free", found["n_spicules"], found["body_radius_um"]
    simulated = _caption(f"(b) {cell.label or label}", f"{count}", radius)
    places = {
        (0, 0): Specimen(assemble(spicule), label=theory),
        (0, 1): replace(cell, label=simulated),
    }
    sheet, hint = compose(places, replace(style, size=style.size or 2000), aside=1.4)
    profiles = [(each.r, each.z) for each in measured.spicules]
    draw_profiles(sheet.aside("(c) spicule profiles"), profiles, (spicule.r, spicule.z))
    return sheet.figure, hint


def _caption(name: str, count: str, radius: float) -> str:
    return f"{name}\nnₛ = {count}, R₀ = {radius:.2f} µm"
