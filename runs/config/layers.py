"""Settings in layers: flags over a config over a preset. A layer has the keys of a config."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from energy.errors import InputError
from energy.patterns.pattern import Pattern
from energy.surface.spheres import MESH_KINDS
from energy.units.quantities import (
    Confirmed,
    is_auto,
    parse_count,
    parse_quantity,
    parse_seconds,
    plain_key,
)
from mcsim.shapes.even import SYMMETRIES
from mcsim.simulation.presets import PRESETS
from runs.config.protocols import PROTOCOL_OPTIONS, PROTOCOLS, with_confirmed_end
from runs.console.notes import warn
from runs.files.toml import read_toml
from runs.folder import layout
from runs.folder.reading import check_format
from runs.meshes.reading import READ_SUFFIXES
from runs.stacks.formats import STACK_SUFFIXES
from runs.values.cells import (
    CELL_KEYS,
    cell_table,
    confirmed,
    known_keys,
    layered_values,
    parse_choice,
    parse_switch,
)
from runs.values.experiments import EXPERIMENT_KEYS, parse_experiment_value
from runs.values.images import IMAGE_KEYS, parse_image_value
from runs.values.terms import load_terms

Layer = dict[str, Any]

COUNTS = (
    *("seed", "vertices", "max_vertices", "sweeps", "threads"),
    *("hops", "refine", "steps", "sample", "n"),
)
OPTIONS = ("threads", "checkpoint_every", "picture")  # these never change a result
_CHOICES = {"preset": PRESETS, "protocol": PROTOCOLS, "mesh": MESH_KINDS, "symmetry": SYMMETRIES}
SETTINGS = (
    *("preset", "seed", "vertices", "mesh", "start", "reference", "sweeps", "protocol"),
    *("symmetry", "n", "pattern", "mesh_free", "adapt", "max_vertices"),
    *PROTOCOL_OPTIONS,
    *EXPERIMENT_KEYS,
    *OPTIONS,
    *IMAGE_KEYS,
)
_KEYS = (*SETTINGS, "terms", "cell", "stage", "sweep", "slurm", "format", "program")


def config_layer(config: str | PathLike[str] | Mapping[str, Any] | None) -> Layer:
    """The layer of a config file, or of its tables. Paths in a file are relative to that file."""
    if config is None or isinstance(config, Mapping):
        return parse_layer(config or {})
    path = Path(config)
    if path.is_dir() or path.suffix.lower() in (*READ_SUFFIXES, *STACK_SUFFIXES):
        raise InputError(f"{path} is not a TOML config; to begin from its shape, give --start.")
    tables = read_toml(path)
    check_format(path, tables)
    if not tables:
        warn(f"{path} sets nothing, so the defaults hold.")
    from_a_folder = "format" in tables or path.name in (layout.CONFIG, layout.SWEEP_CONFIG)
    if from_a_folder and "terms" in map(plain_key, tables):
        raise InputError(
            f"{path} names a file of terms, but a config that may come from a run's folder never "
            "runs code; remove that line, and give the file as --terms."
        )
    try:
        return parse_layer(tables, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_layer(tables: Mapping[str, Any], folder: Path = Path()) -> Layer:
    """The tables with plain keys and converted values; "auto" becomes None."""
    given = known_keys("The config", tables, _KEYS, dict.fromkeys(CELL_KEYS, "under [cell]"))
    if "format" in given:
        given.setdefault("smooth", 0)  # its meshes are stored as the run took them
        given.setdefault("mesh_free", False)  # only a release without it leaves it unsaid
    layer = {
        key: None if is_auto(value) and key != "protocol" else _parse(key, value, folder)
        for key, value in given.items()
        if key not in ("format", "program", "terms")
    }
    if not is_auto(terms := given.get("terms")):
        layer["cell"] = layered_values(
            layer.get("cell") or {}, {"terms": load_terms(terms, folder)}
        )
    return _as_stored(layer) if "format" in given else layer


def _as_stored(layer: Layer) -> Layer:
    """The layer of a stored run or sweep, which must repeat however odd its cells' values are."""
    changes: Layer = {key: Confirmed(layer[key]) for key in ("ramp", "sweep") if layer.get(key)}
    if layer.get("cell"):
        changes["cell"] = confirmed(layer["cell"])
    if layer.get("stage"):
        changes["stage"] = [with_confirmed_end(table) for table in layer["stage"]]
    return layer | changes


def merged(*layers: Layer) -> Layer:
    """Each layer over the ones before. A protocol and a list of stages replace one another."""
    result: Layer = {}
    for layer in layers:
        if layer.get("protocol") and layer.get("stage"):
            raise InputError("The config has both a protocol and [[stage]] tables; keep one.")
        if "protocol" in layer or "stage" in layer:
            result = {k: v for k, v in result.items() if k not in ("protocol", "stage")}
        cell = layered_values(result.get("cell", {}), layer.get("cell") or {})
        result |= layer | {"cell": cell}
    return {key: value for key, value in result.items() if value is not None}


def _with_data(stage: Any, folder: Path) -> Any:
    """A stage's table with the rows of its data in place of their file."""
    if not isinstance(stage, Mapping):
        return stage
    return {k: _parse("data", v, folder) if plain_key(k) == "data" else v for k, v in stage.items()}


def _parse(key: str, value: Any, folder: Path) -> Any:
    if key in COUNTS:
        return parse_count(key, value)
    if key in IMAGE_KEYS:
        return parse_image_value(key, value)
    if key in EXPERIMENT_KEYS:
        return parse_experiment_value(key, value, folder)
    if key in _CHOICES:
        return parse_choice(key, value, _CHOICES[key])
    if key == "cell":
        above = dict.fromkeys(SETTINGS, "at the top of the config, above [cell]")
        return layered_values(cell_table(value, above))
    if key == "stage":
        tables = value if isinstance(value, list | tuple) else [value]
        return [_with_data(table, folder) for table in tables]
    if key == "sweep" and isinstance(value, Mapping):
        files = [
            k for k in value if plain_key(k) == "cells" and isinstance(value[k], str | PathLike)
        ]
        return {**value, **{k: folder / Path(value[k]).expanduser() for k in files}}
    if key == "checkpoint_every":
        return parse_seconds(key, value)
    if key in ("picture", "mesh_free", "adapt"):
        return parse_switch(key, value)
    if key == "reference" and isinstance(value, str):
        if value.strip().casefold() == "sphere":
            return "sphere"
        if named := re.fullmatch(r"\s*([a-z]{2,})\s*:([^/\\]*)", value, re.IGNORECASE):
            volume = parse_quantity("The reference's reduced volume", named[2])
            return f"{named[1].lower()}:{volume!r}"
    if key == "pattern" and isinstance(value, Pattern):
        return value
    if key == "pattern" and plain_key(value) == "none":
        return "none"
    if key in ("start", "reference", "pattern"):
        if not isinstance(value, str | PathLike) or "\0" in str(value):
            raise InputError(f"{key} is {value!r}; give the path of a mesh or a run folder.")
        return folder / Path(value).expanduser()
    return value
