"""The cells of a sweep: read from the user's table, or as `sweep.toml` keeps them."""

from collections.abc import Collection, Mapping
from typing import Any

from energy.errors import InputError
from energy.units.quantities import Confirmed, bare
from mcsim.measuring.material import MATERIAL_KEYS
from runs.config.layers import Layer
from runs.console.notes import note
from runs.running.results import ENTRY_COLUMNS, SHAPE_COLUMNS
from runs.values.cells import confirmed, layered_values, stored
from runs.values.tables.parameters import CellRow, read_cells

# What a sweep's table has beyond the columns of every table of shapes.
MORE_COLUMNS = (
    *("sde_score", "aspect_ratio", "centre_thickness_um", "cup_closure", "body_asphericity"),
    *("reduced_volume", "sphericity", "minimum_cylindrical_diameter_um", "lysis_mosm"),
    *("spicule_height_sd_um", "spicule_spacing_um", "tip_spacing_um", "genus"),
    *("pressure_pa", "tension_un_per_m", "residual_force_pa"),
)
_OWN = {"folder", "row", "status", "warnings", "error"}
_OWN |= {*SHAPE_COLUMNS, *MORE_COLUMNS, *MATERIAL_KEYS, *ENTRY_COLUMNS}
_OWN_STARTS = (
    *("energy_", "mesh_free_", "theory_", "shed_", "mean_", "error_", "rms_", "fitted_"),
    "conjugate_",
)
_MOST_CHARACTERS = 8_000_000  # so that `sweep.toml` can be read again


def cells_of(layer: Layer, asked: Layer, axes: Collection[str]) -> tuple[list[CellRow], list[str]]:
    """The cells of a layer's `[sweep]`, and what is doubtful about their table."""
    table = bare(layer["sweep"])
    if isinstance(layer["sweep"], Confirmed) and isinstance(table["cells"], list):
        return [_restored(one) for one in table["cells"]], list(table.get("warnings", ()))
    owners = ["law", *(term.name for term in asked["cell"].get("terms", ()))]
    cells, account, warnings = read_cells(table["cells"], owners)
    if len(str(cells)) > _MOST_CHARACTERS:
        raise InputError(
            "The table of cells is too large to store; drop some columns, or split it."
        )
    note(account)
    names = {name: name for cell in cells for name in cell.carried}
    for name in names:
        if name in _OWN or name in axes or name.startswith(_OWN_STARTS):
            while names[name] in names:
                names[name] = f"input_{names[name]}"
    if "shape_class" not in names and (settings := [name for name in names if name in axes]):
        warnings.append(
            f"The cells' columns {', '.join(settings)} are only carried, since a row sets nothing "
            "but the cell; give them as flags, or with --vary."
        )
    renamed = [{names[name]: value for name, value in cell.carried.items()} for cell in cells]
    return [c._replace(carried=own) for c, own in zip(cells, renamed, strict=True)], warnings


def cell_table(cell: CellRow) -> dict[str, Any]:
    """A cell as `sweep.toml` keeps it."""
    return {"row": cell.row, "values": stored(cell.values), "carried": cell.carried}


def _restored(table: Mapping[str, Any]) -> CellRow:
    try:
        values = confirmed(layered_values(table["values"]))
        return CellRow(int(table["row"]), values, dict(table["carried"]))
    except (KeyError, TypeError):
        raise InputError("The stored cells of [sweep] are damaged; undo the edit.") from None
