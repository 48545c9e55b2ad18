import math
from dataclasses import replace

import pytest

import echinocyte as ec
from energy.errors import InputError
from runs.cli.flags.shared import CellFlags
from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.sweep.grid import grid_of

REDUCED = {"reduced_volume": 0.9, "reduced_c0": 0.7, "reduced_da0": 1.6, "alpha": 1.4}


@pytest.mark.parametrize("sizes", [{}, {"area": 2000, "kappa": 1e-19, "leaflet_distance": 2}])
def test_a_sphere_has_the_energy_of_miaos_reduced_form_at_any_size(sizes):
    cell = ec.Cell(skeleton="none", **REDUCED, **sizes)
    assert {name: getattr(cell, name) for name in REDUCED} == pytest.approx(REDUCED)
    ball = ec.sphere_mesh(2562)
    found = ec.energies(ec.Membrane(ball.moved(ball.positions * cell.radius), cell))
    m, m0 = 4 * math.pi, 4 * math.pi * 1.6
    assert found.area_difference == pytest.approx(1.4 / 2 * (m - m0) ** 2, rel=5e-3)
    assert found.bending == pytest.approx(2 * math.pi * (2 - 0.7) ** 2, rel=5e-3)


def test_flags_configs_presets_and_ramps_take_them():
    cell = ec.Setup(preset="healthy", cell=REDUCED).cell
    assert (cell.area, cell.kappa_bar / cell.kappa) == pytest.approx((135, 1.4))
    assert CellFlags(preset="healthy", **{k: str(v) for k, v in REDUCED.items()}).resolve() == cell
    config = {"preset": "healthy", "cell": REDUCED, "ramp": "reduced_da0=2"}
    setup = resolve(config_layer(config)).setup()
    assert setup.cell == cell
    assert setup.cells_and_meshes()[-1][0].reduced_da0 == pytest.approx(2)
    assert resolve(config_layer(config), config_layer({"cell": {"c0": 1}})).setup().cell.c0 == 1


def test_a_value_in_either_form_ends_an_axis_in_the_other():
    sweep = config_layer({"sweep": {"vary": {"reduced_da0": [1, 2], "alpha": [1, 2]}}})
    assert list(grid_of([sweep], 0).vary) == ["reduced_da0", "alpha"]
    assert list(grid_of([sweep, config_layer({"cell": {"da0": 0.01}})], 0).vary) == ["alpha"]


def test_an_odd_reduced_value_is_no_slip_of_units_in_a_copy():
    assert replace(ec.Cell(reduced_da0=400), volume=80).da0 > 0.5


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"alpha": 1, "kappa_bar": 1e-19}, "Both kappa_bar and alpha"),
        ({"reduced_c0": 1, "c0": 1}, "keep one"),
        ({"alpha": -1}, "alpha"),
        ({"reduced_da0": 1, "area": 0}, "area"),
        ({"reduced_c0": "1 /um"}, "plain number"),
    ],
)
def test_bad_values_are_refused(values, message):
    for attempt in (
        lambda: ec.Cell(**values),
        lambda: resolve(config_layer({"cell": values})).setup(),
    ):
        with pytest.raises(InputError, match=message):
            attempt()
