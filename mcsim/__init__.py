"""Finds and measures 3D shapes. Lengths are µm and energies κ."""

from mcsim.checking import check_term
from mcsim.experiments.calibrate import Calibrate
from mcsim.experiments.kinds.adhesion import Adhesion
from mcsim.experiments.kinds.flicker import Flicker
from mcsim.experiments.kinds.osmotic import Osmotic
from mcsim.experiments.kinds.pipette import Pipette
from mcsim.experiments.kinds.plates import Plates
from mcsim.experiments.kinds.tether import Tether
from mcsim.experiments.kinds.tweezers import Tweezers
from mcsim.fitting.fit import fit_da0
from mcsim.fitting.population.fit import fit_population
from mcsim.imaging.flat.heights import measure_heights
from mcsim.imaging.flat.outlines import measure_outlines
from mcsim.imaging.microscope import Microscope
from mcsim.imaging.segmentation import segment
from mcsim.imaging.stack import Stack
from mcsim.measuring.conjugate import conjugate_force
from mcsim.measuring.fragility import osmotic_fragility
from mcsim.measuring.measurement import measure
from mcsim.recipe.records import Result, Shape, Step
from mcsim.recipe.stage import Stage
from mcsim.simulation.setup import Setup
from mcsim.simulation.simulation import Simulation, simulate
from mcsim.stability.modes import Stability, stability, unstable_modes
from mcsim.stability.slopes import slopes
from mcsim.stages.anneal import Anneal
from mcsim.stages.find import Find
from mcsim.stages.quench import Quench
from mcsim.stages.ramp import Ramp
from mcsim.stages.refine import Refine
from mcsim.stages.sample import Sample
from mcsim.stages.search import Search
from mcsim.stages.smooth_ramp import SmoothRamp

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
    "SmoothRamp",
    "Stability",
    "Stack",
    "Stage",
    "Step",
    "Tether",
    "Tweezers",
    "check_term",
    "conjugate_force",
    "fit_da0",
    "fit_population",
    "measure",
    "measure_heights",
    "measure_outlines",
    "osmotic_fragility",
    "segment",
    "simulate",
    "slopes",
    "stability",
    "unstable_modes",
]
