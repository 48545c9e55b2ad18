"""The state to resume from. The zip format's checksums show any damage."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.files.atomic import replacing, sync
from runs.folder import layout
from runs.folder.reading import check_format
from runs.version import program_version

PackedState = dict[str, np.ndarray]

_STATE = "state/"


@dataclass(frozen=True)
class Mark:
    """How far a growing file had come: its length, and the CRC-32 of those bytes."""

    size: int = 0
    crc: int = 0


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A simulation's state, the config it belongs to, and the marks of its trace and frames."""

    state: PackedState
    config: dict[str, Any]
    marks: dict[str, Mark]
    program: str = program_version()


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Store a checkpoint; the last one becomes the previous only once this one is on the disk."""
    about = {
        "format": layout.FORMAT,
        "program": checkpoint.program,
        "config": checkpoint.config,
        "marks": {name: asdict(mark) for name, mark in checkpoint.marks.items()},
        "arrays": sorted(checkpoint.state),
    }
    arrays: dict[str, Any] = {_STATE + name: array for name, array in checkpoint.state.items()}
    path = folder / layout.CHECKPOINT
    with replacing(path) as partial:
        np.savez(partial, about=np.bytes_(json.dumps(about)), **arrays)
        sync(partial)
        if path.exists():
            os.replace(path, folder / layout.PREVIOUS_CHECKPOINT)


def read_checkpoint(path: Path) -> Checkpoint | None:
    """The checkpoint in a file, or None if the file is damaged."""
    with path.open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as arrays:
                if arrays.zip.testzip() is not None:
                    return None
                about = json.loads(arrays["about"].item())
                check_format(path, about)
                state = {name: arrays[_STATE + name] for name in about["arrays"]}
            marks = {name: Mark(**mark) for name, mark in about["marks"].items()}
            return Checkpoint(state, about["config"], marks, about["program"])
        except (InputError, MemoryError):
            raise
        except Exception:  # zipfile and numpy fail on damaged bytes in a dozen ways
            return None
