"""The cells that a path holds, be it a run folder, a mesh or an image stack."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import ComputationError, InputError, require_choice
from mcsim.imaging.finding import Found
from mcsim.imaging.rough import smoothed
from mcsim.imaging.segmentation import cells_in, surface_of
from mcsim.imaging.stack import Stack
from runs.console.notes import warn
from runs.folder import layout
from runs.folder.reading import LoadedShape, Run, load_run
from runs.meshes.mending import MeshFile
from runs.meshes.polygons import Polygons
from runs.meshes.reading import read_bodies, read_mesh, read_polygons
from runs.stacks.flat import refuse_flat
from runs.stacks.folders import left_out, others_in, slices_in, sources_in
from runs.stacks.formats import STACK_SUFFIXES, is_image
from runs.stacks.reading import files_read, is_stack, read_stack
from runs.values.images import IMAGE_KEYS, ImageOptions, image_options

_THINNEST = 0.1  # µm; a slip of units gives less, and the search for cells would fill the memory
_SMOOTH = (
    "This mesh samples a smooth surface, so what is measured on it has a mesh's error again; the "
    "numbers without one are under mesh_free in the run's summary."
)


@dataclass(frozen=True, eq=False)
class Source:
    """What one path holds.

    Attributes:
        bodies: For each cell's number, from 1, a function that does the slow work of giving it.
        stack: The image, if it is one.
    """

    path: Path
    bodies: dict[int, Callable[[], LoadedShape]]
    stack: Stack | None = None

    def only(self) -> LoadedShape:
        """Its one cell."""
        if len(self.bodies) > 1:
            raise InputError(
                f"{self.path} holds {len(self.bodies)} separate bodies; choose one with --body. "
                "`echinocyte measure` lists them."
            )
        return next(iter(self.bodies.values()))()


def open_source(path: Path, options: ImageOptions) -> Source:
    """Read a path, and find the cells in it: all, or the one that the options choose."""
    stack, cells = None, list[Callable[[], LoadedShape]]()
    refuse_flat(path)
    if not is_run(path) and is_stack(path):
        stack = read_stack(path, options)
        try:
            if (side := min(np.multiply(stack.values.shape[::-1], stack.voxel))) < _THINNEST:
                raise InputError(f"The stack is {side:.2g} µm thick, so it holds no cell.")
            found, notes = cells_in(stack, options.stain, options.smooth)
        except InputError as error:
            raise InputError(" ".join([f"{path}: {error}", *stack.notes])) from None
        all_notes, frame = (*stack.notes, *notes), (stack.values.shape, stack.voxel)
        cells += [partial(_imaged, path, one, frame, options.smooth, all_notes) for one in found]
    elif path.is_dir():
        if not is_run(path) and (files := sources_in(path)):
            raise InputError(f"{path} is no run and no stack; give one file, such as {files[0]}.")
        shape = load_run(path).shape
        cells.append(lambda: shape)
    elif run := run_of(path):
        cells.append(partial(_of_run, path, run, options))
    else:
        polygons = read_polygons(path)
        cells += [partial(_meshed, path, polygons, b, options) for b in read_bodies(path, polygons)]
    bodies = dict(enumerate(cells, 1))
    if options.body is not None and options.body not in bodies:
        raise InputError(f"{path} has no body {options.body}; the last is {len(bodies)}.")
    return Source(path, {k: cell for k, cell in bodies.items() if options.body in (None, k)}, stack)


def only_source(paths: Sequence[Path], options: ImageOptions) -> Source | None:
    """What some paths hold, if that is one cell."""
    if len(paths) > 1 or files_in(paths[0], options, quiet=True) != [paths[0]]:
        return None
    source = open_source(paths[0], options)
    return source if len(source.bodies) == 1 else None


def files_in(path: Path, options: ImageOptions, quiet: bool = False) -> list[Path]:
    """The meshes and stacks in a folder that is neither a run nor one stack; or else the path.

    A stack that lies in several files is listed once, by the first of them. A warning names all
    else that the folder holds.
    """
    if not path.is_dir() or is_run(path) or is_image(path) or slices_in(path):
        return [path]
    files, taken = [], set[Path]()
    for file in sources_in(path):
        if (real := file.resolve()) not in taken:
            read = files_read(file, options)
            if real in read or not read:
                files.append(file)
                taken |= read
    if not files or (len(files) == 1 and taken != {files[0].resolve()} and is_stack(path)):
        return [path]
    if not quiet and (others := others_in(path, [*files, *taken])):
        warn(f"{path}: {left_out(others)}")
    return files


def load_shape(mesh_or_folder: str | PathLike[str], **options: Any) -> LoadedShape:
    """The one cell of a mesh file or an image stack, or the final shape of a run folder.

    The options are the flags of docs/images.md, such as `voxel=(0.11, 0.11, 0.3)` or `body=2`.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> folder = ec.run(config, out="out/cell").path
    >>> round(ec.measure(ec.load_shape(folder)).volume)
    125
    """
    return open_source(Path(mesh_or_folder), _options(options)).only()


def load_stack(path: str | PathLike[str], **options: Any) -> Stack:
    """One channel of an image file or of a folder of slices, for `segment`.

    >>> import numpy as np, echinocyte as ec
    >>> np.save("stack.npy", np.zeros((30, 100, 100)))
    >>> ec.load_stack("stack.npy", voxel="100,100,400 nm", z_scale=0.5).voxel
    (0.1, 0.1, 0.2)
    """
    if Path(path).is_dir() and not is_stack(Path(path)) and (files := sources_in(Path(path))):
        raise InputError(f"{path} is not one stack; give one of its files, such as {files[0]}.")
    if not is_stack(Path(path)):
        raise InputError(
            f"{path} is no stack; give slices in a folder, or {', '.join(STACK_SUFFIXES)}."
        )
    return read_stack(Path(path), _options(options))


def _options(given: dict[str, Any]) -> ImageOptions:
    for key in given:
        require_choice("An option", key, IMAGE_KEYS)
    return image_options(given)


def is_run(path: Path) -> bool:
    """Whether this is the folder of a run or a sweep."""
    return any((path / name).is_file() for name in (layout.CONFIG, layout.SWEEP_CONFIG))


def run_of(path: Path) -> Run | None:
    """The run whose cell a path brings: its folder, its annealed cell or a smooth shape."""
    if is_run(path):
        return load_run(path)
    file = path.resolve()
    folder = file.parents[1] if file.parent.name == layout.MINIMA else file.parent
    ours = file.name in (layout.MESH_FREE, layout.ANNEALED) or folder != file.parent
    if not (ours and all((folder / name).is_file() for name in (layout.CONFIG, layout.SUMMARY))):
        return None
    run = load_run(folder)
    rows = [*(run.mesh_free or {}).get("minima", ()), (run.summary or {}).get("annealed")]
    return run if any(row and folder / row["file"] == file for row in rows) else None


def _imaged(
    path: Path, found: Found, frame: tuple, smooth: float | None, notes: tuple[str, ...]
) -> LoadedShape:
    """Of the stack this takes only the shape and the voxel, so that a worker is sent little."""
    try:
        cell = surface_of(found, Stack(np.broadcast_to(np.uint8(0), frame[0]), frame[1]), smooth)
    except ComputationError as error:
        raise ComputationError(f"{path}: {error}") from None
    return LoadedShape(cell.surface, notes=notes, observation=cell.observation)


def _of_run(path: Path, run: Run, options: ImageOptions) -> LoadedShape:
    shape = _cleaned(path, partial(read_mesh, path), replace(options, smooth=options.smooth or 0))
    notes = () if path.resolve().name == layout.ANNEALED else (_SMOOTH,)
    return replace(shape, cell=run.cell, notes=(*shape.notes, *notes))


def _meshed(
    path: Path, polygons: Polygons, body: Callable[[], MeshFile], options: ImageOptions
) -> LoadedShape:
    shape = _cleaned(path, body, options)
    try:
        arrays = polygons.arrays_at(shape.surface.positions / (1, 1, options.z_scale or 1))
    except InputError as error:
        return replace(shape, notes=(*shape.notes, f"{error} No such array was used."))
    return replace(shape, arrays=arrays)


def _cleaned(path: Path, body: Callable[[], MeshFile], options: ImageOptions) -> LoadedShape:
    mesh = body()
    if options.voxel is not None:
        mesh = mesh._replace(notes=(*mesh.notes, "A mesh has no voxels, so --voxel was not used."))
    if options.z_scale is not None:
        stretched = mesh.surface.moved(mesh.surface.positions * (1, 1, options.z_scale))
        mesh = mesh._replace(surface=stretched)
    # A mesh with stress-free positions or sizes was computed, so its roughness is that of heat.
    if (mesh.reference is not None or mesh.sizes is not None) and not options.smooth:
        return LoadedShape(mesh.surface, None, mesh.reference, mesh.notes, sizes=mesh.sizes)
    try:
        cell, notes = smoothed(mesh.surface, options.smooth)
    except ComputationError:
        raise ComputationError(
            f"{path}: The mesh could not be smoothed; try another --smooth, or 0 for none."
        ) from None
    return LoadedShape(cell.surface, notes=(*mesh.notes, *notes), observation=cell.observation)
