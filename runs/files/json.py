"""JSON that any other program can read."""

import json
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from runs.console.notes import printable


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON: numpy values and paths become plain ones, and NaN or infinity null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return printable(str(value), keep="\n\t\r") if isinstance(value, str | PurePath) else value
