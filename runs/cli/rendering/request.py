"""What `render` was asked for, checked before anything is read or drawn."""

import re
from dataclasses import dataclass
from pathlib import Path

from energy.errors import InputError, require_choice, require_count
from mcsim.measuring.fields import FIELDS
from runs.cli.flags.look import LookFlags
from runs.cli.flags.shared import CellFlags, given_flags
from runs.folder.reading import is_sweep
from runs.pictures.specimens import suits_smooth
from runs.values.cells import parse_choice
from runs.values.images import ImageOptions
from viz import Style
from viz.drawing.files import STILL_FORMATS, require_format
from viz.movies import MOVIE_FORMATS

RUN_PLOTS = ("convergence", "minima", "profiles", "hysteresis", "results")
SWEEP_PLOTS = ("results", "diagram")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `render`. A flag that would do nothing is refused, not passed over."""

    paths: tuple[Path, ...]
    out: Path | None
    style: Style
    labels: tuple[str, ...]
    columns: int | None
    theory: bool
    plot: str | None
    turn: bool
    frames: int | None
    fps: float | None
    fit_area: bool
    mesh_free: bool
    cell: CellFlags
    image: ImageOptions

    def __post_init__(self) -> None:
        if not self.paths:
            raise InputError("There is nothing to draw; give a mesh, a run folder or a sweep's.")
        medium, sweep = self.medium, any(map(is_sweep, self.paths))
        for flag, given, needed in (
            ("--theory", self.theory, "picture"),
            ("--plot", self.plot is not None, "picture"),
            ("--columns", self.columns is not None, "picture"),
            ("--turn", self.turn, "movie"),
            ("--frames", self.frames is not None, "movie"),
            ("--fps", self.fps is not None, "movie"),
        ):
            if given and medium != needed:
                example = "cell.png" if needed == "picture" else "cell.gif"
                raise InputError(f"{flag} is for a {needed}; give --out such as {example}.")
        if len(self.paths) > 1 and (sweep or self.theory or self.plot or self.turn):
            raise InputError(
                "A sweep, --theory, --plot and --turn each take one path; give them one at a time."
            )
        if self.labels and len(self.labels) != len(self.paths):
            raise InputError(
                f"--label is given {len(self.labels)} times for {len(self.paths)} paths; "
                "give it once for each."
            )
        if sweep and (self.theory or self.turn or self.fit_area or given_flags(self.cell)):
            raise InputError(
                "--theory, --turn, --fit-area and the cell's flags are not for a whole sweep; "
                "give one of the run folders in it."
            )
        if self.plot is not None:
            require_choice("--plot", self.plot, SWEEP_PLOTS if sweep else RUN_PLOTS)
            if self.theory or self.style != Style(transparent=self.style.transparent):
                raise InputError(
                    "A plot takes neither --theory nor the flags of a cell's look; leave them "
                    "out. As .pdf or .svg it suits any size."
                )
        if self.columns is not None:
            require_count("--columns", self.columns, 1)
        if self.frames is not None:
            require_count("--frames", self.frames, 2, 10_000)

    @property
    def smooth(self) -> bool:
        """Whether a run is shown by its smooth surface, where it has one."""
        # The cell's flags ask for the shape's energies under other values, which takes its mesh.
        changed = self.fit_area or given_flags(self.cell)
        return self.mesh_free and suits_smooth(self.style) and not changed

    @property
    def medium(self) -> str:
        """`window`, `picture`, `movie` or `page`."""
        if self.out is None:
            return "window"
        extension = require_format(self.out, (*STILL_FORMATS, *MOVIE_FORMATS, ".html", ".htm"))
        if extension in STILL_FORMATS:
            return "picture"
        return "movie" if extension in MOVIE_FORMATS else "page"


def parse_style(look: LookFlags) -> Style:
    """The style that the flags ask for."""
    return Style(
        size=None if look.size is None else _size(look.size),
        limits=None if look.limits is None else _limits(look.limits, look.field),
        field=None
        if look.field is None
        else parse_choice("--field", look.field.replace("-", "_"), FIELDS),
        colormap=look.colormap,
        colour=look.colour or Style.colour,
        view=(look.view or Style.view).strip().lower(),
        transparent=look.transparent,
        wireframe=look.wireframe,
        tips=look.tips,
        cutaway=look.cutaway,
        smooth=not look.facets,
        scale_bar=not look.no_scale_bar,
    )


def _size(text: str) -> int | tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[x×,]\s*(\d{1,9})\s*)?(?:px)?", text, re.IGNORECASE)
    if not match:
        raise InputError(f"--size is {text!r}; give pixels, such as 2400 or 1920x1080.")
    return (int(match[1]), int(match[2])) if match[2] else int(match[1])


def _limits(text: str, field: str | None) -> tuple[float, float]:
    if field is None:
        raise InputError("--limits sets the ends of a colour bar; give a --field too.")
    try:
        low, high = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise InputError(f"--limits is {text!r}; give two numbers, such as -1,2.5.") from None
    return low, high
