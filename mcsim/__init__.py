"""Finds and measures 3D shapes. Lengths are µm and energies κ."""

from mcsim.checking import check_term
from mcsim.experiments.estimation import Calibrate
from mcsim.experiments.kinds.adhesion import Adhesion
from mcsim.experiments.kinds.flicker import Flicker
from mcsim.experiments.kinds.osmotic import Osmotic
from mcsim.experiments.kinds.pipette import Pipette
from mcsim.experiments.kinds.plates import Plates
from mcsim.experiments.kinds.tweezers import Tweezers
from mcsim.fitting.fit import fit_da0
from mcsim.imaging.microscope import Microscope
from mcsim.imaging.segmentation import segment
from mcsim.imaging.stack import Stack
from mcsim.measuring.measurement import measure
from mcsim.protocol.records import Result, Shape, Step
from mcsim.protocol.setup import Setup
from mcsim.protocol.simulation import Simulation, simulate
from mcsim.protocol.stages import Anneal, Find, Quench, Ramp, Refine, Sample, Search
from mcsim.stability.modes import Stability, stability, unstable_modes

__all__ = [
    "Adhesion",
    "Anneal",
    "Calibrate",
    "Find",
    "Flicker",
    "Microscope",
    "Osmotic",
    "Pipette",
    "Plates",
    "Quench",
    "Ramp",
    "Refine",
    "Result",
    "Sample",
    "Search",
    "Setup",
    "Shape",
    "Simulation",
    "Stability",
    "Stack",
    "Step",
    "Tweezers",
    "check_term",
    "fit_da0",
    "measure",
    "segment",
    "simulate",
    "stability",
    "unstable_modes",
]
