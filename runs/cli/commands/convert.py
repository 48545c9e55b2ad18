"""`echinocyte convert`: a mesh in another format, mended, scaled or refined."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from runs.cli.flags.images import NO_IMAGE_FLAGS, ImageFlags
from runs.cli.flags.shared import Json, Overwrite, Value
from runs.cli.reports.report import Report
from runs.console.notes import note, warn

if TYPE_CHECKING:
    from energy.surface.topology import Floats, Surface


def convert(
    mesh_or_dir: Path,
    /,
    *,
    out: Annotated[Path, Parameter(metavar="FILE")],
    fit_area: bool = False,
    area: Value = None,
    refine: Annotated[str | None, Parameter(metavar="N")] = None,
    image: ImageFlags = NO_IMAGE_FLAGS,
    overwrite: Overwrite = False,
    json: Json = False,
) -> Report:
    """Write a mesh in another format, mended and, if asked, scaled or refined.

    Args:
        mesh_or_dir: A mesh file, an image stack, or a run folder.
        out: The new file: .vtp, .vtu, .vtk, .ply, .off, .obj or .stl.
        fit_area: Scale the mesh, and its stress-free positions with it, to --area.
        area: µm², for --fit-area. Default 140, or a run's own.
        refine: Carry the shape smoothly to a mesh with this number of vertices, or give "split"
            to cut each triangle in four.
    """
    import numpy as np

    from energy import Cell, InputError
    from energy.errors import require_number
    from energy.patterns.pattern import PATTERNED, Pattern
    from energy.surface import geometry
    from energy.units.quantities import parse_count, parse_quantity
    from mcsim.measuring.material import material_fields
    from mcsim.remesh.refine import refine as refined
    from runs.meshes.polygons import MESH_SIZE
    from runs.meshes.units import size_warning
    from runs.meshes.writing import ARRAY_SUFFIXES, output_format, write_mesh
    from runs.sources import open_source

    keeps_arrays = output_format(out) in ARRAY_SUFFIXES
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or add --overwrite.")
    if area is not None and not fit_area:
        raise InputError("--area alone changes nothing; add --fit-area to scale the mesh to it.")
    count = None if refine is None or refine.lower() == "split" else parse_count("--refine", refine)
    loaded = open_source(mesh_or_dir, image.options()).only()
    target = (loaded.cell or Cell()).area
    if area is not None:
        target = parse_quantity("--area", area, "µm²")
        require_number("--area", target, above=0)

    scale = (target / geometry.area(loaded.surface)) ** 0.5 if fit_area else 1.0
    scaled = loaded.scaled(scale)
    surface, reference, sizes = scaled.surface, scaled.reference, scaled.sizes
    warnings = list(loaded.observation.warnings if loaded.observation else ())
    if not fit_area and (doubt := size_warning(surface, target)):
        warnings.append(doubt)
    arrays = {
        k: v for k, v in {**material_fields(loaded), **loaded.arrays}.items() if k in PATTERNED
    }
    if refine is not None:
        coarse = _at_rest(surface, reference)
        surface, reference = refined(surface, reference, count)
        arrays = arrays and Pattern(coarse, **arrays).on(_at_rest(surface, reference))
    if sizes is not None and count is not None:
        sizes = None
        warnings.append("The new mesh no longer follows the curvature; --refine split keeps that.")
    elif sizes is not None and refine is not None:  # the new vertices follow, one for each edge
        sizes = np.concatenate([sizes, sizes[loaded.surface.topology.edges].mean(axis=1)]) / 2
    arrays |= {} if sizes is None else {MESH_SIZE: sizes}
    if reference is not None and not keeps_arrays:
        reference = None
        warnings.append(
            f"{out.suffix} has no place for the stress-free positions; .vtp keeps them."
        )
    if arrays and not keeps_arrays:
        warnings.append(f"{out.suffix} has no place for {', '.join(arrays)}; .vtp keeps them.")
    write_mesh(out, surface, arrays | ({} if reference is None else {"reference": reference}))

    for message in loaded.notes:
        note(message)
    for message in warnings:
        warn(message)
    data = {
        "out": out,
        "vertices": len(surface.positions),
        "triangles": len(surface.triangles),
        "genus": surface.topology.genus,
        "area_um2": geometry.area(surface),
        "volume_um3": geometry.volume(surface),
        "scale": scale,
        "has_reference": reference is not None,
        "notes": loaded.notes,
        "warnings": warnings,
    }
    line = (
        "Wrote {out}: {vertices:,} vertices, {triangles:,} triangles, genus {genus}, "
        "area {area_um2:.6g} µm², volume {volume_um3:.6g} µm³."
    )
    return Report(data, [line.format(**data)])


def _at_rest(surface: "Surface", reference: "Floats | None") -> "Surface":
    return surface if reference is None else surface.moved(reference)
