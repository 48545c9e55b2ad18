"""The flags of the experiments. Each is a key of the config too."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Group, Parameter

from runs.cli.flags.shared import Value

Values = Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="LIST")]


@Parameter(name="*", group=Group("The experiment (a list is 0,5,20 or 0:200:20)", sort_key=2.5))
@dataclass(frozen=True, kw_only=True)
class ExperimentFlags:
    """What is done to the cell.

    Attributes:
        forces: tweezers: pN.
        contact_diameter: tweezers: that of the patch which each bead holds, µm. Default 2.
        pressures: pipette: the suction, Pa.
        radius: pipette: its inner radius, µm. Default 0.7.
        osmolarities: osmotic: mOsm.
        isotonic: osmotic: where the cell has its own volume, mOsm. Default 300.
        inactive_fraction: osmotic: the share of that volume which is not water. Default 0.4.
        gaps: plates: µm.
        strengths: adhesion: µJ/m².
        reach: adhesion: the range of the attraction, µm. Default 3% of the cell's radius.
        modes: flicker: default from 2 to the last that the mesh resolves. It also takes
            --temperature, and --sample for its sweeps (default 200000).
        back: Then run the list in reverse, to show hysteresis.
        data: Measurements with the columns of results.csv, in any unit, as text or a workbook
            (FILE.xlsx:SHEET). They supply the list.
        from_rest: tweezers, pipette: the data's lengths are changes from the unloaded cell. By
            default an extension that starts near zero is.
        fit: The cell's parameters to fit to the data, as shear_modulus,law.b2.
    """

    forces: Values = None
    contact_diameter: Value = None
    pressures: Values = None
    radius: Value = None
    osmolarities: Values = None
    isotonic: Value = None
    inactive_fraction: Value = None
    gaps: Values = None
    strengths: Values = None
    reach: Value = None
    modes: Values = None
    back: bool | None = None
    data: Annotated[str | None, Parameter(metavar="FILE")] = None
    from_rest: bool | None = None
    fit: Annotated[str | None, Parameter(metavar="NAME,…")] = None


NO_EXPERIMENT_FLAGS = ExperimentFlags()
