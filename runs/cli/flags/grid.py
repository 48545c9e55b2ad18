"""The flags that give the grid of a sweep."""

from collections.abc import Sequence
from typing import Any

from energy.errors import InputError
from energy.units.quantities import plain_key


def grid_flags(vary: Sequence[str] | None, seeds: str | None) -> dict[str, Any]:
    """`--vary` and `--seeds` as a config's `[sweep]` table."""
    axes: dict[str, str] = {}
    for text in vary or ():
        name, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--vary is {text!r}; give a name and values, as da0=0.016,0.018.")
        if plain_key(name) in axes:
            raise InputError(f"--vary names {name} twice; give all its values at once.")
        axes[plain_key(name)] = values
    return {"vary": axes} | ({} if seeds is None else {"seeds": seeds})
