"""The config that repeats a run, and the copies of the meshes that it names."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from energy.surface.spheres import mesh_kind
from energy.surface.topology import Surface
from energy.units.quantities import AUTO
from mcsim import Setup
from runs.config.settings import Options, Settings
from runs.files.atomic import write_atomically
from runs.folder import layout
from runs.folder.patterns import write_pattern
from runs.values.cells import stored
from runs.values.terms import recorded
from runs.version import program_version


def run_tables(setup: Setup, options: Options) -> dict[str, Any]:
    """The config that repeats a run exactly. It names the meshes that `write_config` stores."""
    mesh = setup.mesh if setup.given_mesh is None else mesh_kind(setup.given_mesh)
    tables: dict[str, Any] = {"seed": setup.seed, "mesh": mesh}
    # The count of an adapted mesh says nothing of how fine it was asked to be.
    tables["vertices"] = setup.vertices or (
        setup.first_vertices if setup.start_sizes is None else AUTO
    )
    if setup.symmetry:
        tables |= {"symmetry": setup.symmetry, "n": setup.n}
    if setup.start is not None:
        tables["start"] = layout.START
    own_mesh = isinstance(setup.reference, Surface)
    tables["reference"] = layout.REFERENCE if own_mesh else setup.reference or AUTO
    if setup.cell.pattern:
        tables["pattern"] = layout.PATTERN
    tables |= {"sweeps": setup.sweeps, "mesh_free": setup.mesh_free}
    tables |= stored({"adapt": setup.adapt, "max_vertices": setup.max_vertices})
    tables |= stored(dataclasses.asdict(options))
    tables["cell"] = stored(recorded(setup.cell))
    if setup.stages:
        return tables | {"stage": [stored(stage.table()) for stage in setup.stages]}
    return tables | {"protocol": AUTO}


def write_config(path: Path, tables: Mapping[str, Any], settings: Settings) -> None:
    """Store a config with its versions, after copies of the meshes that the run starts from."""
    from runs.meshes.writing import write_membrane, write_mesh

    if settings.start is not None:
        write_membrane(path.with_name(layout.START), settings.start)
    # A point of a sweep may have a named reference in place of the settings' mesh.
    if settings.reference is not None and tables.get("reference") == layout.REFERENCE:
        write_mesh(path.with_name(layout.REFERENCE), settings.reference)
    if pattern := settings.values["cell"].get("pattern"):
        write_pattern(path.with_name(layout.PATTERN), pattern)
    versions = {"format": layout.FORMAT, "program": program_version()}
    write_atomically(path, tomli_w.dumps(versions | dict(tables)))
