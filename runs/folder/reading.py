"""Run folders and sweep folders, as the commands take them."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from energy.cell import Cell, with_reference
from energy.errors import InputError
from energy.membrane import Membrane
from energy.surface.topology import Floats
from runs.console.pasting import resume_command
from runs.files.tables import Row, read_csv
from runs.files.toml import read_toml
from runs.folder import layout
from runs.folder.frames.trajectory import Trajectory
from runs.folder.patterns import read_pattern
from runs.values.cells import AUTO, layered_cell


@dataclass(frozen=True, eq=False)
class LoadedShape(Membrane):
    """A surface, with its stress-free positions and its cell where they are known.

    `notes` says what was mended in the file, or looks odd. `arrays` has the moduli and the C₀ that
    a mesh file gives each vertex.
    """

    notes: tuple[str, ...] = ()
    arrays: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)

    def scaled(self, factor: float) -> "LoadedShape":
        """With all its lengths so many times larger, and the same cell."""
        return replace(
            self,
            surface=self.surface.moved(factor * self.surface.positions),
            reference=None if self.reference is None else factor * self.reference,
            sizes=None if self.sizes is None else factor * self.sizes,
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes, and the warnings about an imaged cell."""
        return (*self.notes, *(self.observation.warnings if self.observation else ()))


@dataclass(frozen=True, eq=False)
class Run:
    """A run folder.

    Attributes:
        path: The folder.
        config: The tables of its `config.toml`.
        summary: Its `summary.json`; None until the run has finished.
    """

    path: Path
    config: dict[str, Any]
    summary: dict[str, Any] | None

    def __repr__(self) -> str:
        state = self.summary["shape_class"] if self.summary else "not finished"
        return f"<Run in {self.path}: {state}>"

    @property
    def finished(self) -> bool:
        """Whether the run had reached its end when it was loaded."""
        return self.summary is not None

    @cached_property
    def cell(self) -> Cell:
        """The cell of the final shape, which a ramp may have changed; until then, the first."""
        pattern = read_pattern(self.path / layout.PATTERN) if "pattern" in self.config else None
        values = (self.summary or self.config).get("cell", {})
        return with_reference(layered_cell(Cell(), values | {"pattern": pattern}), self._at_rest())

    def _at_rest(self) -> Any:
        """The run's stress-free shape, by its name or as a surface; None for the default."""
        from mcsim.shapes.starts import reference_of
        from runs.meshes.reading import read_mesh

        named = self.config.get("reference", AUTO)
        if named == layout.REFERENCE and (self.path / named).exists():
            return read_mesh(self.path / named).surface
        if named == AUTO and (self.path / layout.START).exists():
            start = read_mesh(self.path / layout.START)
            return reference_of(Membrane(start.surface, reference=start.reference))
        return None if named in (AUTO, layout.REFERENCE) else named

    @cached_property
    def shape(self) -> LoadedShape:
        """The final shape."""
        if not self.finished:
            raise InputError(
                f"The run in {self.path} has not finished; "
                f"wait for it, or go on with {resume_command(self.path)}."
            )
        return self._read(layout.SHAPE)

    @property
    def mesh_free(self) -> dict[str, Any] | None:
        """The numbers without the mesh, as the summary has them; None where there are none."""
        return (self.summary or {}).get("mesh_free")

    @cached_property
    def smooth_shape(self) -> LoadedShape | None:
        """The final minimum without the mesh, as points of a fine one; None where there is none."""
        return self._read(self.mesh_free["file"]) if self.mesh_free else None

    @cached_property
    def minima(self) -> dict[int, LoadedShape]:
        """The smooth shape of each number of spicules that was tried, lowest first."""
        tried = self.mesh_free["minima"] if self.mesh_free else ()
        return {row["n_spicules"]: self._read(row["file"]) for row in tried}

    @cached_property
    def annealed(self) -> LoadedShape | None:
        """The annealed cell, where a lower minimum has taken its place as `shape`; else None."""
        row = (self.summary or {}).get("annealed")
        return self._read(row["file"]) if row else None

    def _read(self, name: str) -> LoadedShape:
        from runs.meshes.reading import read_mesh

        mesh = read_mesh(self.path / name)
        return LoadedShape(mesh.surface, self.cell, mesh.reference, sizes=mesh.sizes)

    def trace(self) -> list[Row]:
        """A row for each step so far, with None where a column does not apply."""
        return _rows(self.path / layout.TRACE)

    def ramp(self) -> list[Row]:
        """A row for each step of each ramp; `file` is its mesh, within the folder."""
        return _rows(self.path / layout.RAMP_TABLE)

    def trajectory(self) -> Trajectory:
        """The frames so far."""
        return Trajectory(self.path)


@dataclass(frozen=True, eq=False)
class Sweep:
    """A sweep's folder.

    Attributes:
        path: The folder.
        config: The tables of its `sweep.toml`.
        rows: Those of `results.csv`, one for each run that has finished or failed.
    """

    path: Path
    config: dict[str, Any]
    rows: list[Row]

    @property
    def varied(self) -> dict[str, list[Any]]:
        """The values on each axis of the grid, the seed aside. Each is a column of `rows`.

        A table of cells is the axis `row`.
        """
        rows = {"row": [cell["row"] for cell in self._cells]} if self._cells else {}
        return rows | dict(self.config.get("sweep", {}).get("vary", {}))

    @property
    def _cells(self) -> list[dict[str, Any]]:
        return list(self.config.get("sweep", {}).get("cells", ()))

    @property
    def labels(self) -> list[str]:
        """The columns that describe its cells: the first that is carried, and their parameters."""
        return [key for c in self._cells[:1] for key in (*list(c["carried"])[:1], *c["values"])]

    @property
    def plotted(self) -> list[str]:
        """The axes for a plot. For `row` stands the first label whose numbers tell all apart."""
        for name in self.labels:
            values = {(cell["carried"] | cell["values"]).get(name) for cell in self._cells}
            if len(values) == len(self._cells) and all(isinstance(v, int | float) for v in values):
                return [name, *list(self.varied)[1:]]
        return list(self.varied)

    @property
    def size(self) -> int:
        """The number of runs in the grid."""
        return math.prod(map(len, self.varied.values())) * len(self.config["sweep"]["seeds"])

    @property
    def finished(self) -> bool:
        """Whether every run has its row."""
        return len(self.rows) == self.size

    def runs(self) -> list[tuple[Row, Run]]:
        """Each run that has finished, beside its row."""
        folders = [(row, self.path / Path(row["folder"]).name) for row in self.rows]
        return [(row, load_run(path)) for row, path in folders if (path / layout.SUMMARY).exists()]


def is_sweep(path: str | PathLike[str]) -> bool:
    """Whether this is a sweep's folder."""
    return all((Path(path) / name).is_file() for name in (layout.SWEEP_CONFIG, layout.RESULTS))


def is_trusted(summary: Mapping[str, Any]) -> bool:
    """False where a quench should have reached a minimum, and did not."""
    return bool(summary["converged"] or not summary["minimum"])


def unconverged_rows(summary: Mapping[str, Any]) -> int:
    """How many of the rows of a run's experiments are no minima, though they should be."""
    return sum(row["status"] == "unconverged" for row in summary.get("rows", ()))


def load_run(folder: str | PathLike[str]) -> Run:
    """Open a run folder, finished or not. Meshes and tables are read when they are asked for.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> folder = ec.run(config, out="out/cell").path
    >>> ec.load_run(folder).cell.volume
    125.0
    """
    path = Path(folder)
    if is_sweep(path):
        raise InputError(f"{path} holds a sweep; give one of the run folders in it.")
    config = _stored_config(path, layout.CONFIG, "simulate")
    try:
        summary = json.loads((path / layout.SUMMARY).read_bytes())
    except FileNotFoundError:
        return Run(path, config, None)
    except ValueError:
        summary = None
    if not isinstance(summary, dict):
        raise InputError(
            f"{path / layout.SUMMARY} is damaged; remove it, and {resume_command(path)} "
            "writes it again."
        )
    return Run(path, config, summary)


def load_sweep(folder: str | PathLike[str]) -> Sweep:
    """Open a sweep's folder, finished or not.

    >>> import echinocyte as ec
    >>> config = {"cell": {"da0": "0.2%", "volume": 125}, "vertices": 42, "picture": False}
    >>> config |= {"protocol": "quench", "seed": 0}
    >>> folder = ec.run_sweep(config | {"sweep": {"seeds": 2}}, out="out/seeds", workers=1).path
    >>> len(ec.load_sweep(folder).rows)
    2
    """
    path = Path(folder)
    config = _stored_config(path, layout.SWEEP_CONFIG, "sweep")
    return Sweep(path, config, _rows(path / layout.RESULTS))


def check_format(path: Path, table: Mapping[str, Any]) -> None:
    """Refuse a file of a format that this release does not know."""
    version = table.get("format", layout.FORMAT)
    if str(version).strip() not in map(str, range(1, layout.FORMAT + 1)):
        raise InputError(
            f"{path} has format {version!r}, and this release reads up to {layout.FORMAT}; "
            "install a newer echinocyte."
        )


def _stored_config(path: Path, name: str, command: str) -> dict[str, Any]:
    config = read_toml(path / name) if (path / name).is_file() else {}
    if "format" not in config:
        fault = f"has no {name} of echinocyte's" if path.is_dir() else "is not a folder"
        raise InputError(f"{path} {fault}; give the --out of `echinocyte {command}`.")
    check_format(path / name, config)
    return config


def _rows(path: Path) -> list[Row]:
    return read_csv(path) if path.exists() else []
