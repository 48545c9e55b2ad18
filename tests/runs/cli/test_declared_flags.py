"""What follows from a parameter's declaration."""

from dataclasses import fields

import pytest

from energy.cell import NUMBERS, PARAMETERS, Cell
from energy.parameters import declared, parameter
from energy.similarity import similar_cell
from mcsim.experiments.experiment import EXPERIMENTS
from runs.cli.flags import experiments, run
from runs.cli.flags.declared import declared_flags
from runs.cli.flags.images import ImageFlags
from runs.cli.flags.shared import CellFlags
from runs.values.experiments import EXPERIMENT_KEYS
from viz.plots.axes import title

OURS = [kind for kind in EXPERIMENTS.values() if kind.__module__.startswith("mcsim.")]


def test_the_flags_read_from_the_source_are_those_of_the_classes():
    flags = declared_flags("energy", "cell.py")
    assert [flag.name for flag in flags] == list(PARAMETERS)
    for flag, one in zip(flags, PARAMETERS.values(), strict=True):
        assert flag.help.startswith(one.help) and one.unit in flag.help
    names = {part.name for part in fields(experiments.ExperimentFlags)}
    assert names == set(EXPERIMENT_KEYS) - {"experiment"}


def test_every_number_of_the_cell_is_declared():
    assert {p.name for p in fields(Cell)} - set(PARAMETERS) == {"law_constants", "terms", "pattern"}


def test_a_flag_has_one_meaning():
    meanings = {(k, p.unit, p.kind, p.is_list) for one in OURS for k, p in declared(one).items()}
    assert len(meanings) == len({name for name, *_ in meanings})
    groups = CellFlags, experiments.ExperimentFlags, ImageFlags, run.RunFlags, run.ProtocolFlags
    names = [part.name for group in groups for part in fields(group)]
    assert len(names) == len(set(names))


def test_the_similar_cell_scales_each_value_by_its_dimension():
    given = {"c0": 1, "stretch_modulus": 6, "defect_c0": 2, "inclusion_c0": 3}
    cell = Cell(**given, inclusion_coupling=4, leaflet_distance=4, gamma=1.1, inclusions=0.1)
    half = {"area": 35, "volume": 11.25, "c0": 2, "shear_modulus": 10, "stretch_modulus": 24}
    half |= {"defect_radius": 0.25, "defect_c0": 4, "inclusion_c0": 6, "inclusion_area": 25}
    half |= {"inclusion_coupling": 16, "leaflet_distance": 3, "da0": 0.027}
    assert similar_cell(cell, 2.0).as_dict() == cell.as_dict() | half | {
        "defects": 0,
        "defect_strength": 0.5,
        "defect_seed": 0,
    }


def test_a_unit_without_a_dimension_cannot_be_declared():
    with pytest.raises(ValueError, match="no known dimension"):
        parameter(1.0, "A viscosity.", "Pa s")


def test_an_axis_has_its_parameters_unit():
    assert title("shear_modulus") == "shear modulus μ (µN/m)"
    assert title("contact_diameter") == "contact diameter (µm)"
    assert all(one.unit in title(name) for name, one in NUMBERS.items())
