"""The report and the notebook view: one HTML text each, which asks no host for anything."""

import base64
import hashlib
import html
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from energy.errors import InputError
from viz.scene.specimen import Drawable, Specimen, as_specimen
from viz.scene.style import Style
from viz.web.payload import payload


@dataclass(frozen=True)
class Section:
    """A titled part of a report, with any of a figure, a table and a remark under them."""

    title: str
    rows: Sequence[Sequence[Any]] = ()
    header: Sequence[str] = ()
    figure: Figure | None = None
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class Page:
    """A report. All its strings are plain text.

    Attributes:
        title, lead, warnings, footer: What stands at the top and at the bottom.
        cells: The cells to turn, chosen by their labels.
        beside, below: The sections beside the cell and under it.
    """

    title: str
    lead: str = ""
    warnings: Sequence[str] = ()
    footer: str = ""
    cells: Sequence[Specimen] = ()
    beside: Sequence[Section] = ()
    below: Sequence[Section] = ()

    def html(self, style: Style | None = None) -> str:
        """The whole page."""
        return _render(self, self.cells, style or Style())


@dataclass(frozen=True)
class InlineView:
    """What Jupyter shows as a cell to turn. It stays in the saved notebook."""

    page: str = field(repr=False)

    def _repr_html_(self) -> str:
        # In ASCII, the script keeps its hash whatever the encoding of the page around it.
        source = html.escape(self.page).encode("ascii", "xmlcharrefreplace").decode()
        return (
            f'<iframe sandbox="allow-scripts" title="A cell to turn" width="520" height="630" '
            f'style="border: 0; max-width: 100%" srcdoc="{source}"></iframe>'
        )


def inline_view(cells: Drawable | Sequence[Drawable], style: Style | None = None) -> InlineView:
    """A cell, or a choice of cells, to turn in a notebook. It needs no OpenGL and no extension.

    >>> import echinocyte as ec
    >>> "<iframe" in ec.inline_view(ec.sphere_mesh(162))._repr_html_()
    True
    """
    specimens = [as_specimen(cell) for cell in (cells if isinstance(cells, Sequence) else [cells])]
    if not specimens:
        raise InputError("There is no cell to show; give at least one.")
    return InlineView(_render(None, specimens, style or Style()))


def _render(report: Page | None, cells: Sequence[Specimen], style: Style) -> str:
    import jinja2

    template, css, script = (
        files("viz.web").joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "viewer.js")
    )
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters |= {"png": _png, "entry": _entry, "digest": _digest}
    page = environment.from_string(template).render(
        report=report, cells=payload(cells, style) if cells else None, style=css, script=script
    )
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode


def _png(figure: Figure) -> tuple[str, int]:
    """The figure as a data address, and the width in CSS pixels that suits its text."""
    file = io.BytesIO()
    with rc_context({"savefig.bbox": "standard"}):
        figure.savefig(file, format="png", dpi=figure.dpi)
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return source, round(min(105, figure.dpi) * figure.get_figwidth())


def _entry(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{6 if abs(value) >= 1000 else 5}g}".replace("-", "−")
    return "–" if value is None else str(value)


def _digest(text: str) -> str:
    """The hash by which the page's policy admits this script or style, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
